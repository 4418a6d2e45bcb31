"""Do the reconstruction methods agree, on a simulated flight and on Pathfinder's real one?"""

import warnings
from pathlib import Path

import numpy as np
from common import arguments, independent, save
from matplotlib.figure import Figure

import fadsopt

options = arguments(
    __file__,
    __doc__,
    entries={"type": int, "default": 1, "help": "how many dispersed flights to pool"},
    pathfinder={"type": Path, "help": "a folder with Pathfinder's flight.toml and archive.csv"},
)
FILTERS = [] if options.quick else ["ekf", "ukf", "adaptive"]
METHODS = [*FILTERS, "inertial", "aerodatabase", "airdata", "instar"]
FLIGHTS = 256 if options.quick else 4096
RELATIVE = ("density_kgm3", "q_pa", "ca")
COLUMNS = ("radius_m", "speed_ms", "alpha_deg", "beta_deg", "temperature_k", *RELATIVE)


def errors(estimate, reference, column, window):
    """Times, errors and sigmas within the window; in percent for the RELATIVE columns."""
    time = estimate["time_s"]
    true = np.interp(time, reference["time_s"], reference[column])
    scale = 100 / true if column in RELATIVE else np.ones(len(time))
    rows = (time >= window[0]) & (time <= window[1]) & np.isfinite(estimate[column])
    error, sigma = (estimate[column] - true) * scale, estimate[f"sigma_{column}"] * scale
    return time[rows], error[rows], sigma[rows]


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def label(column):
    return column.split("_")[0] + "_percent" if column in RELATIVE else column


pooled = {(method, column): [] for method in METHODS for column in COLUMNS}
landings = []
for seed in range(options.entries):
    simulation = fadsopt.simulate(independent(), dispersed=True, seed=seed)
    result = fadsopt.reconstruct(simulation, method=METHODS, flights=FLIGHTS, seed=seed)
    if seed == 0:
        result.save(options.out / "msl", figures=not options.quick)
    # Every method has an answer while the ports are read, so that is where they are compared.
    window = simulation.summary()["pressure_window_s"]
    for method, column in pooled:
        found = errors(result.columns(method), simulation.truth, column, window)
        pooled[method, column].append(found[1:])
    instar = result.summary()["methods"]["instar"]
    keys = ("miss_before_m", "miss_after_m", "shrinkage")
    landings.append({"seed": seed, **{key: instar[key] for key in keys}})


def table(statistic):
    return [
        {"method": m, **{label(c): statistic(*np.hstack(pooled[m, c])) for c in COLUMNS}}
        for m in METHODS
    ]


rows = table(lambda error, sigma: rms(error))
figure = Figure(figsize=(12, 5), layout="constrained")
for ax, column in zip(figure.subplots(2, 4, sharey=True).flat, COLUMNS, strict=True):
    ax.barh(METHODS, [row[label(column)] for row in rows])
    ax.set(xlabel=f"rms error of {label(column)}")
save(options.out, "rms_error", rows, figure)
save(options.out, "rms_error_over_sigma", table(lambda error, sigma: rms(error / sigma)))
within = table(lambda error, sigma: 100 * float(np.mean(np.abs(error) < 3 * sigma)))
save(options.out, "percent_within_3_sigma", within)
save(options.out, "landings", landings)

if options.pathfinder:
    archive = np.genfromtxt(options.pathfinder / "archive.csv", delimiter=",", names=True)
    with warnings.catch_warnings():
        # Its force table is ragged, and the figure shows what that costs.
        warnings.simplefilter("ignore", fadsopt.FadsoptWarning)
        result = fadsopt.reconstruct(options.pathfinder, method=[*FILTERS, "aerodatabase"])
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    columns = ("density_kgm3", "temperature_k", "latitude_deg")
    rows = [{"method": method} for method in result.methods]
    for ax, column in zip(figure.subplots(1, 3), columns, strict=True):
        window = (0, np.inf) if column == "latitude_deg" else (80, 130)
        for row in rows:
            estimate = result.columns(row["method"])
            ax.plot(*errors(estimate, archive, column, (60, np.inf))[:2], label=row["method"])
            worst = np.abs(errors(estimate, archive, column, window)[1]).max()
            row[f"worst_{label(column)}"] = float(worst)
        ax.axvspan(80, 130, color="0.93", zorder=0)
        ax.set(xlabel="time (s)", ylabel=f"{label(column)}, less the archive's")
    ax.legend()
    save(options.out, "pathfinder", rows, figure)
