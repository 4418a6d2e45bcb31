"""Does the design beat a cross in flows that neither its table nor its error shapes were made from?

Each layout reads those flows with each port's own errors, and with sideslip, through
`airdata --aided`. The design's own search never sees them.
"""

import warnings

import numpy as np
from common import arguments, openfoam_walls, save, solved_walls
from matplotlib.figure import Figure

import fadsopt

options = arguments(__file__, __doc__)
case = fadsopt.load_case("msl")
if options.quick:
    coarse = fadsopt.load_case(case, simulation=None, trajectory={"samples": 4})
    designs = [fadsopt.design(coarse, first=5, last=5)]
else:
    designs = [fadsopt.design(case), fadsopt.design(case, first=7, last=7)]
layouts = {"cruciform, 7 ports": case.baseline}
for each in designs:
    layouts[f"design, {each.ports} ports"] = each.layout
    layouts[f"best cross, {each.ports} ports"] = each.patterns["cross"]
DRAWS = 20 if options.quick else 200
SIDESLIPS = (-2.0, 0.0, 2.0)
sensor, gamma = case.document["sensor"], case.document["gas"]["gamma"]
GOALS = np.array(list(case.document["goals"].values()))
entry = np.genfromtxt(case.source.with_name("trajectory.csv"), delimiter=",", names=True)
entry = entry[entry["mach"].argmax() :][::-1]


def turned(ports, total_deg, beta_deg):
    """The shield is round, so a flow with sideslip is one without, turned about the axis.

    Gives α, and the ports in the frame of the flow without sideslip.
    """
    total, beta = np.radians([total_deg, beta_deg])
    turn = np.arcsin(np.sin(beta) / np.sin(total))
    alpha = np.degrees(np.arctan(np.tan(total) * np.cos(turn)))
    moved = (ports @ [1j, 1]) * np.exp(-1j * turn)
    return alpha, np.column_stack([moved.imag, moved.real])


def readings(ports, mach, total_deg, wall, beta, rng):
    """The true α, β and q, and draws of what the ports read. Every layout has the same seed."""
    q, (alpha, at) = np.interp(mach, entry["mach"], entry["q_pa"]), turned(ports, total_deg, beta)
    cp = wall(at)
    slopes = [(wall(at + step) - wall(at - step)) / 2e-3 for step in 1e-3 * np.eye(2)]
    along_y, along_z, of_cp, noise = rng.normal(size=(4, DRAWS, 7))[..., : len(ports)]
    cp = cp * (1 + sensor["cp_error_percent"] / 100 * of_cp)
    cp += sensor["position_mm"] / 1000 * (along_y * slopes[0] + along_z * slopes[1])
    pressures = q * (cp + 2 / (gamma * mach**2))
    pressures += noise * np.hypot(sensor["noise_pa"], sensor["noise_percent"] / 100 * pressures)
    return [alpha, beta, q], pressures


def judged(layout, flows):
    """The mean over the flows of each rms error, of the rows that are solved."""
    rng, cases = np.random.default_rng(0), [(*flow, beta) for flow in flows for beta in SIDESLIPS]
    true, pressures = zip(*(readings(layout.ports, *each, rng) for each in cases), strict=True)
    columns = {"mach": np.repeat([each[0] for each in cases], DRAWS)}
    columns["time_s"] = np.arange(len(columns["mach"]))
    columns |= {f"p{port}_pa": p for port, p in enumerate(np.vstack(pressures).T, 1)}
    # A flow that is far from the table makes ports disagree. That is counted below.
    with warnings.catch_warnings(action="ignore", category=fadsopt.FadsoptWarning):
        air = fadsopt.airdata(columns, case=case, layout=layout, aided=True)
    true = np.repeat(true, DRAWS, axis=0)
    errors = np.column_stack([air["alpha_deg"], air["beta_deg"], air["q_pa"]]) - true
    errors[:, 2] *= 100 / true[:, 2]
    rms = np.sqrt(np.nanmean(errors.reshape(-1, DRAWS, 3) ** 2, axis=1)).mean(axis=0)
    return {
        "score": np.mean(rms / GOALS),
        **dict(zip(("rms_alpha_deg", "rms_beta_deg", "rms_q_percent"), rms, strict=True)),
        "port_dropped_percent": 100 * np.mean(air["rejected"] != ""),
        "unsolved_percent": 100 * np.mean(np.isnan(air["q_pa"])),
    }


flows = [*openfoam_walls(), *([] if options.quick else solved_walls(case, options.out))]
kinds = {kind: [flow[1:] for flow in flows if flow[0] == kind] for kind, *_ in flows}
if len(kinds) > 1:
    kinds["all"] = [flow[1:] for flow in flows]
rows = [
    {"flows": kind, "layout": name, **judged(layout, some)}
    for kind, some in kinds.items()
    for name, layout in layouts.items()
]
figure = Figure(figsize=(8, 4), layout="constrained")
ax, width = figure.subplots(), 0.8 / len(layouts)
for place, name in enumerate(layouts):
    scores = [row["score"] for row in rows if row["layout"] == name]
    ax.bar(np.arange(len(kinds)) + width * (place + 0.5) - 0.4, scores, width, label=name)
ax.set_xticks(range(len(kinds)), [f"{kind} ({len(some)})" for kind, some in kinds.items()])
ax.set(xlabel="flows", ylabel="score (lower is better)")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
save(options.out, "scores", rows, figure)
found = fadsopt.compare(case, layouts).evaluations
stated = [
    {"layout": name, "score": each.score, **dict(list(each.details["faults"].items())[:4])}
    for name, each in found.items()
]
save(options.out, "stated", stated)
