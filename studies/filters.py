"""Which filter is best, are its sigmas honest, and what do density and airspeed sensors buy?

Dutta 2013, Tables 7 and 8 and Fig. 85, on our own simulated flights.
"""

import numpy as np
from common import arguments, independent, save
from matplotlib.figure import Figure

import fadsopt

QUANTITIES = ("alpha_deg", "beta_deg", "q_pa", "density_kgm3", "ca")
ERRORS = ("radius_m", "density_percent", "alpha_deg", "beta_deg", "q_percent_of_peak", "ca")
THESIS = {
    "nominal": (297, 1.12, 0.082, 0.112, 0.081, 0.005),
    "dispersed": (509, 2.30, 0.120, 0.218, 0.205, 0.014),
}
NOISE_ONLY = {"noise_pa": 0.0, "noise_percent": 1 / 3, "position_mm": 0.0, "cp_error_percent": 0.0}
PROBE = {"noise_percent": 1 / 3}  # 1% at 3σ, Table 15


def compare(flight, method):
    """The estimate, its errors, and the rows in which the ports are read."""
    estimate, truth = fadsopt.reconstruct(flight, method=method).columns(), flight.truth
    time, (first, last) = estimate["time_s"], flight.summary()["pressure_window_s"]
    errors = {k: estimate[k] - np.interp(time, truth["time_s"], truth[k]) for k in truth}
    return estimate, errors, (time >= first) & (time <= last)


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def table_errors(estimate, errors, read):
    """The radius over the whole flight, and the rest while the ports are read."""
    density = 100 * errors["density_kgm3"] / estimate["density_kgm3"]
    q = 100 * errors["q_pa"] / estimate["q_pa"].max()
    windowed = (density, errors["alpha_deg"], errors["beta_deg"], q, errors["ca"])
    return [rms(errors["radius_m"]), *(rms(values[read]) for values in windowed)]


def accuracy(cases, methods, flights):
    rows, figure = [], Figure(figsize=(13, 4.5), layout="constrained")
    for ax, (kind, best) in zip(figure.subplots(1, 2, sharey=True), THESIS.items(), strict=True):
        for number, (name, case) in enumerate(cases.items()):
            flown = [
                fadsopt.simulate(case, dispersed=kind == "dispersed", seed=s)
                for s in range(flights)
            ]
            for method, marker in zip(methods, "ox+", strict=False):
                found = np.array([table_errors(*compare(flight, method)) for flight in flown])
                errors = dict(zip(ERRORS, rms(found, axis=0).tolist(), strict=True))
                beaten = f"{np.all(found < best, axis=1).sum()} of {flights}"
                rows.append(
                    {"flight": kind, "case": name, "method": method, **errors, "beat_all": beaten}
                )
                places = np.arange(6) + 0.15 * (number - 1)
                style = {"color": f"C{number}", "fillstyle": "none", "label": f"{name}, {method}"}
                ax.semilogy(places, rms(found, axis=0) / best, marker, **style)
        ax.axhline(1, color="black", linewidth=0.8)
        ax.set_xticks(range(6), ["radius", "density", "α", "β", "q", "$C_A$"])
        ax.set(title=kind, ylabel="RMS error over the thesis's best")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right")
    return rows, figure


def consistency(cases, methods, flights):
    rows, figure = [], Figure(figsize=(13, 2.8 * len(cases)), layout="constrained")
    grid = figure.subplots(len(cases), len(QUANTITIES), sharey=True, squeeze=False)
    for axes, (name, case) in zip(grid, cases.items(), strict=True):
        pooled = {(method, key): [] for method in methods for key in QUANTITIES}
        for seed in range(flights):
            flight = fadsopt.simulate(case, dispersed=True, seed=1000 + seed)
            for method in methods:
                estimate, errors, read = compare(flight, method)
                for key in QUANTITIES:
                    pooled[method, key].append([errors[key] / estimate[f"sigma_{key}"], read])
        for (method, key), parts in pooled.items():
            score, read = np.hstack(parts)
            rows.append({"case": name, "method": method, "quantity": key})
            for span, part in (("", score), ("_with_ports", score[read > 0])):
                rows[-1][f"within_3_sigma_percent{span}"] = 100 * float(np.mean(np.abs(part) < 3))
                rows[-1][f"rms_over_sigma{span}"] = float(rms(part))
            ax = axes[QUANTITIES.index(key)]
            ax.hist(score, np.linspace(-4, 4, 41), density=True, histtype="step", label=method)
        x = np.linspace(-4, 4, 100)
        for ax, key in zip(axes, QUANTITIES, strict=True):
            ax.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), "k:", label="unit normal")
            ax.set(title=f"{name}: {key}", xlabel="error / σ")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right")
    return rows, figure


def added_sensors(case, suites):
    rows, figure = [], Figure(figsize=(13, 3.5), layout="constrained")
    axes = dict(zip(("density_kgm3", "q_pa", "ca", "mach"), figure.subplots(1, 4), strict=True))
    for label, probes in suites.items():
        flight = fadsopt.simulate(fadsopt.load_case(case, simulation=probes))
        estimate, _, read = compare(flight, "adaptive")
        rows.append({"sensors": label})
        for key, ax in axes.items():
            percent = 300 * (estimate[f"sigma_{key}"] / estimate[key])[read]
            rows[-1][f"mean_3_sigma_percent_{key.split('_')[0]}"] = float(percent.mean())
            ax.plot(estimate["time_s"][read], percent, label=label)
            ax.set(title=key, xlabel="time (s)", ylabel="3σ (%)")
    for ax in axes.values():
        ax.set_ylim(bottom=0)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right")
    return rows, figure


if __name__ == "__main__":
    options = arguments(__file__, __doc__)
    cases = {name: independent(name) for name in ("ballistic", "msl")}
    methods, few, many = ("ekf", "ukf", "adaptive"), 10, 50
    suites = {
        "IMU, radar and ports": {},
        "with density": {"density": PROBE},
        "with airspeed": {"airspeed": PROBE},
        "with both": {"density": PROBE, "airspeed": PROBE},
    }
    if options.quick:
        # Each further filter or set of sensors is another program to compile.
        methods, few, many, suites = ("adaptive",), 1, 1, dict([*suites.items()][:1])
    like_the_thesis = {"msl, noise only": independent(sensor=NOISE_ONLY)}
    save(options.out, "accuracy", *accuracy(cases | like_the_thesis, methods, few))
    save(options.out, "consistency", *consistency(cases, methods, many))
    save(options.out, "added_sensors", *added_sensors(cases["msl"], suites))
