"""How much does the best layout depend on the pressure model, the trajectory and the flight
condition, and what does a design robust to them give up? (Dutta Fig. 67 to 69 and 77 to 80)"""

import matplotlib.pyplot as plt
from common import arguments, independent, save

import fadsopt

options = arguments(__file__, __doc__)
copies = 1 if options.quick else 6
worlds = {
    "nominal": {},
    "Newtonian": {"pressure": {"model": "newtonian"}},
    "Cp 5% off": {"perturb_pressure_percent": 5, "copies": copies},
    "trajectory 5% off": {"perturb_trajectory_percent": 5, "copies": copies},
}
if options.quick:
    del worlds["Cp 5% off"], worlds["trajectory 5% off"]


def case_of(scenarios, seed):
    return independent(scenarios=[{**entry, "seed": seed} for entry in scenarios])


# Each design is made on one set of perturbations and judged on another.
designs = {name: fadsopt.optimize(case_of([world], 0), ports=6) for name, world in worlds.items()}
designs["robust to all"] = fadsopt.optimize(case_of(worlds.values(), 0), ports=6)
judges = {name: case_of([world], 1) for name, world in worlds.items()}
figure, axes = plt.subplots(
    1, len(designs), figsize=(3.4 * len(designs), 3.6), layout="constrained"
)
rows = []
for ax, (name, design) in zip(axes, designs.items(), strict=True):
    scores = {world: fadsopt.evaluate(case, design.layout).score for world, case in judges.items()}
    rows.append({"designed_for": name, **{f"score, {k}": v for k, v in scores.items()}})
    fadsopt.plot_layout(independent(), design.layout, title=f"for: {name}", ax=ax)
save(options.out, "designs", rows, figure)

# One flight condition at a time: the best score there, and the whole entry's design beside it.
conditions = [(10, 8000, -16, 0)]
if not options.quick:
    conditions += [(3, 8000, -16, 0), (24, 8000, -16, 0), (10, 1000, -16, 0), (10, 16000, -16, 0)]
    conditions += [(10, 8000, -16, 3), (10, 8000, -20, 0), (10, 8000, -11, 0)]
rows = []
for values in conditions:
    condition = dict(zip(("mach", "q_pa", "alpha_deg", "beta_deg"), values, strict=True))
    path = fadsopt.save(options.out / "condition.csv", [{"time_s": 0, **condition}])
    case = independent(trajectory={"file": str(path.resolve())})
    whole = fadsopt.evaluate(case, designs["nominal"].layout).score
    rows.append(
        {
            **condition,
            "best_score": fadsopt.optimize(case, ports=6).score,
            "whole_entry_design": whole,
        }
    )
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
labels = ["Mach {}, {} Pa, α {}°, β {}°".format(*values) for values in conditions]
for key, marker in (("best_score", "o"), ("whole_entry_design", "s")):
    ax.plot([row[key] for row in rows], labels, marker, label=key.replace("_", " "))
ax.set(xlabel="score at that condition, 6 ports")
ax.legend()
save(options.out, "conditions", rows, figure)
