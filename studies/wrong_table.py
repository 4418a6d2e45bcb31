"""Does the compromise survive flows that its table was not made from?

Each layout reads noise-free pressures from those flows with `airdata --aided`. Then flights are
simulated on one table and filtered with another, and each assumed error is halved and doubled.
"""

import tomllib
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w
from common import arguments, independent, openfoam_walls, rms, save, solved_walls, where
from matplotlib.figure import Figure

import fadsopt

options = arguments(__file__, __doc__)
case = fadsopt.load_case("msl")
optimum = fadsopt.optimize(case, **{"generations": 1} if options.quick else {})
layouts = {"compromise": optimum.layout.ports}
if not options.quick:
    layouts["cruciform"] = case.baseline.ports
    layouts["for independent errors"] = fadsopt.optimize(independent()).layout.ports
entry = np.genfromtxt(case.source.with_name("trajectory.csv"), delimiter=",", names=True)
entry = entry[entry["mach"].argmax() :][::-1]


def read(name, ports, flows):
    """The errors of `airdata --aided`, and the σ that it prints."""
    readings = []
    for number, (_, mach, _, cp) in enumerate(flows):
        q = np.interp(mach, entry["mach"], entry["q_pa"])
        pressures = q * (cp(ports) + 2 / (case.document["gas"]["gamma"] * mach**2))
        named = {f"p{port}_pa": p for port, p in enumerate(pressures, 1)}
        readings.append({"time_s": number, "mach": mach, "true_q": q, **named})
    path = fadsopt.save(options.out / "pressures.csv", readings)
    air = fadsopt.airdata(path, case=case, layout=ports, aided=True)
    return [
        {
            "layout": name,
            "flow": kind,
            "mach": mach,
            "alpha_error_deg": air["alpha_deg"][row] - alpha,
            "alpha_sigma_deg": air["sigma_alpha_deg"][row],
            "q_error_percent": 100 * (air["q_pa"][row] / readings[row]["true_q"] - 1),
            "q_sigma_percent": 100 * air["sigma_q_pa"][row] / readings[row]["true_q"],
        }
        for row, (kind, mach, alpha, _) in enumerate(flows)
    ]


def summary(name, rows):
    values = np.array([list(row.values())[3:] for row in rows])
    alpha, alpha_sigma, q, q_sigma = values[np.isfinite(values).all(axis=1)].T
    return {
        "layout": name,
        "score": fadsopt.evaluate(case, layouts[name]).score,
        "flows": len(rows),
        "unsolved": len(rows) - len(alpha),
        "alpha_rms_deg": rms(alpha),
        "alpha_worst_sigmas": np.abs(alpha / alpha_sigma).max(),
        "q_rms_percent": rms(q),
        "q_worst_sigmas": np.abs(q / q_sigma).max(),
    }


def filtered_on_another_table(flights):
    """The truth is the OpenFOAM table with each port's own errors; the filter has the case's."""
    truth, scores = fadsopt.load_case(case, pressure={"table": "msl", "errors": None}), {}
    for seed in range(flights):
        flight = fadsopt.simulate(truth, layout=optimum.layout, dispersed=True, seed=seed)
        with TemporaryDirectory() as folder:
            path = flight.save(folder, figures=False)
            believed = tomllib.loads(path.read_text()) | {"pressure": case.document["pressure"]}
            path.write_text(tomli_w.dumps(believed))
            found = fadsopt.reconstruct(path).columns()
        first, last = flight.summary()["pressure_window_s"]
        window = (found["time_s"] >= first) & (found["time_s"] <= last)
        for name in ("alpha_deg", "beta_deg", "q_pa", "density_kgm3", "ca"):
            true = np.interp(found["time_s"], flight.truth["time_s"], flight.truth[name])
            scores.setdefault(name, []).extend(
                ((found[name] - true) / found[f"sigma_{name}"])[window]
            )
    return [
        {
            "quantity": name,
            "within_3_sigma_percent": 100 * np.mean(np.abs(z) < 3),
            "rms_sigmas": rms(z),
        }
        for name, z in scores.items()
    ]


def regrets():
    """How much worse the compromise is than the best one, if an assumption is wrong."""
    stated = case.document["pressure"]["errors"] | case.document["sensor"]
    keys = "common_percent", "field_percent", "field_length_m", "mach_percent", "table_scale"
    for key, factor in product((*keys, "cp_error_percent"), (0.5, 2)):
        change = {key: factor * stated[key]}
        tables = {"pressure": {"errors": change}} if key in keys else {"sensor": change}
        other = fadsopt.load_case(case, **tables)
        ours, best = fadsopt.evaluate(other, optimum.layout).score, fadsopt.optimize(other).score
        yield {
            "assumption": key,
            "factor": factor,
            "score": ours,
            "loss_percent": 100 * (ours / best - 1),
        }


flows = [*openfoam_walls(), *([] if options.quick else solved_walls(case, options.out))]
readings = {name: read(name, ports, flows) for name, ports in layouts.items()}
figure = Figure(figsize=(9, 4.8), layout="constrained")
axes = figure.subplots(2, len(layouts), sharex=True, sharey="row", squeeze=False)
for column, (name, rows) in zip(axes.T, readings.items(), strict=True):
    column[0].set_title(name)
    column[1].set_xlabel("Mach")
    for ax, (label, key) in zip(
        column, (("α, °", "alpha_{}_deg"), ("q, %", "q_{}_percent")), strict=True
    ):
        for kind in dict.fromkeys(row["flow"] for row in rows):
            names = "mach", key.format("error"), key.format("sigma")
            points = np.array([[row[k] for k in names] for row in rows if row["flow"] == kind]).T
            ax.errorbar(*points, fmt="o", markersize=4, linewidth=0.7, label=kind)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_ylabel(f"error in {label}")
        ax.label_outer()
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
save(options.out, "readings", [row for rows in readings.values() for row in rows], figure)
save(options.out, "summary", [summary(name, rows) for name, rows in readings.items()])
kinds = dict.fromkeys(flow[0] for flow in flows)
rows = [{"flow": k} | summary(n, where(readings[n], flow=k)) for k, n in product(kinds, readings)]
save(options.out, "by_kind", rows)
save(options.out, "flights", filtered_on_another_table(2 if options.quick else 20))
if not options.quick:
    save(options.out, "assumptions", list(regrets()))
