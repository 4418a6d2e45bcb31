"""Which layouts suit the Kalman filter best, and does one noise draw mislead?
(Dutta Tables 12 and 13, and Fig. 57 to 65)"""

import matplotlib.pyplot as plt
import numpy as np
from common import arguments, independent, save

import fadsopt

options = arguments(__file__, __doc__)
size = {"flights": 2, "draws": 2} if options.quick else {"flights": 12, "draws": 4}
case = independent(residual=size)
search = {"objective": "residual"} | ({"generations": 1, "population": 8} if options.quick else {})
subsets = ["alpha", "beta", "q", "alpha,beta", "alpha,q", "beta,q", "alpha,beta,q"]

figure, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
planes = dict(zip(subsets[3:6], zip(axes, [(0, 1), (0, 2), (1, 2)], strict=True), strict=True))
rows = []
for count in [7] if options.quick else range(2, 8):
    for subset in subsets[-1:] if options.quick else subsets:
        out = options.out / f"{count}_{subset.replace(',', '_')}"
        # A stored result is reused, so the study resumes; empty the folder after editing it.
        done = (out / "result.json").exists()
        result = (
            fadsopt.load_result(out)
            if done
            else fadsopt.optimize(case, ports=count, quantities=subset, out=out, **search)
        )
        rows.append({"ports": count, "searched": subset, **result.compromise.objectives})
        if subset in planes:
            ax, pair = planes[subset]
            points = result.front.objectives[:, pair]
            ax.plot(*points[np.argsort(points[:, 0])].T, "o-", ms=3, label=f"{count} ports")
baseline = np.array(list(result.baseline.objectives.values()))
for ax, pair in planes.values():
    ax.plot(*baseline[list(pair)], "ks", label="baseline")
    ax.set(xlabel=result.front.names[pair[0]], ylabel=result.front.names[pair[1]])
axes[0].legend()
save(
    options.out,
    "fronts",
    [*rows, {"ports": 7, "searched": "baseline", **result.baseline.objectives}],
    figure,
)

# Does one design beat the baseline in all three, as the thesis's Case 3 did? The design is picked
# on one set of flights, so it is judged on another.
all_round = result.design(np.argmin((result.front.objectives / baseline).max(axis=1)))
layouts = {
    "baseline": result.baseline.layout,
    "residual compromise": result.layout,
    "best all round": all_round,
    "Cramér-Rao compromise": fadsopt.optimize(case).layout,
    "huddled to leeward": [(0.065 * i, 1.4 + 0.11 * (i % 2)) for i in range(-3, 4)],
}
# The thesis searched on one fixed draw. Its winner's score there is set beside its score afresh.
single = fadsopt.load_case(case, residual={"single_draw": True})
seeds = range(1 if options.quick else 3)
fitted = [
    fadsopt.optimize(single, seed=s, **{"population": 32, "generations": 100} | search)
    for s in seeds
]
layouts |= {f"fitted to draw {s}": fit.layout for s, fit in zip(seeds, fitted, strict=True)}
own = {f"fitted to draw {s}": fit.score for s, fit in zip(seeds, fitted, strict=True)}

judge = case if options.quick else fadsopt.load_case(case, residual={"flights": 48, "draws": 4})
rows = []
for name, layout in layouts.items():
    fresh = fadsopt.evaluate(judge, layout, objective="residual", seed=1)
    rows.append(
        {
            "layout": name,
            **fresh.objectives,
            "score": fresh.score,
            "standard_error": fresh.details["standard_errors"]["score"],
            "score_on_its_draw": own.get(name),
            "crlb_score": fadsopt.evaluate(case, layout).score,
        }
    )
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.barh(list(layouts), [row["score"] for row in rows], xerr=[row["standard_error"] for row in rows])
ax.plot(list(own.values()), list(own), "kD", label="on the draw it was fitted to")
ax.set(xlabel="residual score on fresh flights, with its standard error")
figure.legend(loc="outside upper right")
save(options.out, "comparison", rows, figure)
