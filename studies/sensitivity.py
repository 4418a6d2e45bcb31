"""How much does the best layout depend on the pressure model, the trajectory and the flight
condition, and what does a design robust to them give up? (Dutta Fig. 67 to 69 and 77 to 80)"""

from common import EQUAL_NOISE, RESUME, arguments, column, resumable, save, settings, where
from matplotlib.figure import Figure

import fadsopt

options = arguments(__file__, __doc__, resume=RESUME)
cases = settings(EQUAL_NOISE, options.quick)
search = {"ports": 7, "generations": 1} if options.quick else {"ports": 6}
WORLDS = {
    "nominal": {},
    "newtonian": {"pressure": {"model": "newtonian"}},
    "cp_off": {"perturb_pressure_percent": 5, "copies": 4},
    "trajectory_off": {"perturb_trajectory_percent": 5, "copies": 4},
}
# Mach number, q in Pa, and α and β in degrees. Each differs from the first in one of them.
CONDITIONS = [
    (10, 8000, -16, 0),
    (3, 8000, -16, 0),
    (24, 8000, -16, 0),
    (10, 1000, -16, 0),
    (10, 16000, -16, 0),
    (10, 8000, -11, 0),
    (10, 8000, -20, 0),
    (10, 8000, -16, 3),
]
if options.quick:
    WORLDS, CONDITIONS = {"nominal": {}}, CONDITIONS[:1]


def within(case, scenarios, seed):
    return fadsopt.load_case(case, scenarios=[{**entry, "seed": seed} for entry in scenarios])


def designs(setting):
    """Each design is made on one set of perturbations and judged on another."""
    case, aims = cases[setting], {name: [world] for name, world in WORLDS.items()}
    if len(WORLDS) > 1:
        aims["all"] = list(WORLDS.values())
    judges = {name: within(case, [world], 1) for name, world in WORLDS.items()}
    for aim, scenarios in aims.items():
        layout = fadsopt.optimize(within(case, scenarios, 0), **search).layout
        scores = {name: fadsopt.evaluate(judge, layout).score for name, judge in judges.items()}
        yield {"setting": setting, "designed_for": aim, **scores}


def conditions(setting):
    """One flight condition at a time: the best score there, and the whole entry's design."""
    whole = fadsopt.optimize(cases[setting], **search).layout
    for values in CONDITIONS:
        condition = dict(zip(("mach", "q_pa", "alpha_deg", "beta_deg"), values, strict=True))
        row = {key: [value] for key, value in {"time_s": 0, **condition}.items()}
        case = fadsopt.load_case(cases[setting], trajectory={"file": row})
        best, ours = fadsopt.optimize(case, **search).score, fadsopt.evaluate(case, whole).score
        yield {"setting": setting, **condition, "best_score": best} | {
            "whole_entry_design_loses_percent": 100 * (ours / best - 1)
        }


rows = [row for name in cases for row in resumable(options, f"designs, {name}", designs(name))]
save(options.out, "designs", rows)

rows = [row for name in cases for row in resumable(options, f"at one, {name}", conditions(name))]
figure = Figure(figsize=(8, 3.4), layout="constrained")
ax = figure.subplots()
labels = ["Mach {}, {} Pa, α {}°, β {}°".format(*values) for values in CONDITIONS]
for marker, name in zip("osD", cases, strict=False):
    scores = column(where(rows, setting=name), "best_score")
    ax.semilogx(scores / scores[0], labels, marker, fillstyle="none", label=name)
ax.set_xticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
ax.minorticks_off()
ax.invert_yaxis()
ax.grid(color="0.9")
ax.set(xlabel="best score at that condition ÷ that at the first")
ax.legend()
save(options.out, "conditions", rows, figure)
