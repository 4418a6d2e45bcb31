"""What does mirror symmetry cost? (Dutta Table 14)"""

import matplotlib.pyplot as plt
from common import arguments, independent, save

import fadsopt

options = arguments(__file__, __doc__)
mirrored = independent(ports={"symmetric": True})
counts = [4] if options.quick else range(4, 10)

figure, axes = plt.subplots(
    2, len(counts), figsize=(3.2 * len(counts), 6.8), squeeze=False, layout="constrained"
)
rows = []
for count, column in zip(counts, axes.T, strict=True):
    free, symmetric = (fadsopt.optimize(case, ports=count) for case in (independent(), mirrored))
    before, after = ({**x.compromise.objectives, "score": x.score} for x in (free, symmetric))
    changes = {f"{name}_change_percent": 100 * (after[name] / before[name] - 1) for name in before}
    rows.append({"ports": count, **changes})
    for ax, name, optimum in zip(column, ("free", "symmetric"), (free, symmetric), strict=True):
        fadsopt.plot_layout(independent(), optimum.layout, title=f"{count} ports, {name}", ax=ax)
save(options.out, "symmetry", rows, figure)
