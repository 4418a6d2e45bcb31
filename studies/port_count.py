"""How many ports? Cramér-Rao fronts for 3 to 9 (Dutta Fig. 72 to 76)."""

import matplotlib.pyplot as plt
import numpy as np
from common import arguments, independent, save

import fadsopt

options = arguments(__file__, __doc__)
sweep = fadsopt.sweep_ports(
    independent(), last=4 if options.quick else 9, out=options.out / "sweep"
)
print(*sweep.headlines(), sep="\n")

figure, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
for ax, (i, j) in zip(axes, [(0, 1), (0, 2), (1, 2)], strict=True):
    for count, optimum in sweep.optima.items():
        x, y = optimum.front.objectives[:, [i, j]].T
        order = np.argsort(x)
        (edge,) = ax.plot(x[order], np.minimum.accumulate(y[order]), label=f"{count} ports")
        ax.plot(x[0], y[0], "*", color=edge.get_color(), ms=10)
    ax.set(xlabel=optimum.front.names[i], ylabel=optimum.front.names[j])
axes[0].legend(title="edge of the front; ★ compromise")
save(
    options.out,
    "counts",
    [{k: v for k, v in row.items() if k != "note"} for row in sweep.counts],
    figure,
)

# Where do the ports go, for the compromise and for each quantity alone?
count = max(sweep.optima) if options.quick else 7
layouts = {"compromise": sweep.optima[count].layout}
for quantity in ["q"] if options.quick else ["alpha", "beta", "q"]:
    layouts[f"best for {quantity}"] = fadsopt.optimize(
        independent(), ports=count, quantities=quantity
    ).layout
figure, axes = plt.subplots(1, len(layouts), figsize=(4 * len(layouts), 4.4), layout="constrained")
rows = []
for ax, (name, layout) in zip(axes, layouts.items(), strict=True):
    fadsopt.plot_layout(independent(), layout, title=name, ax=ax)
    rows += [
        {"layout": name, "y_m": y, "z_m": z, "radius_m": np.hypot(y, z)} for y, z in layout.ports
    ]
save(options.out, "layouts", rows, figure)
