"""How good are the tables that `fadsopt table generate` makes?

Every figure is of the fitted table, which is what a user gets. With --data, it is also set against
other people's measurements and solutions; docs/studies/validation.md gives their sources.
"""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
from common import arguments, column, cp_at, openfoam, rms, save, solved, where
from matplotlib.figure import Figure
from scipy.signal import savgol_filter

import fadsopt

options = arguments(__file__, __doc__, data={"type": Path, "help": "the folder of reference data"})
# These tables are read only at the conditions that were solved.
warnings.filterwarnings("ignore", ".* has too few solutions to interpolate between")
USUAL = {"grid": "coarse", "jobs": 1} if options.quick else {}
AIR = {"gamma": 1.4, "composition": {"N2": 0.79, "O2": 0.21}}


def capsule(diameter, nose, cone, shoulder, **changes):
    keys = "diameter_m", "nose_radius_m", "cone_half_angle_deg", "shoulder_radius_m"
    vehicle = dict(zip(keys, (diameter, nose, cone, shoulder), strict=True))
    bare = {"pressure": {"model": "newtonian", "errors": None}, "ports": None}
    return fadsopt.load_case("msl", vehicle=vehicle, **bare, **changes)


def table(name, case, **choices):
    return solved(case, options.out / "tables" / f"{name}.npz", **USUAL | choices)


def perfect(name, shape, gamma, mach, alpha_deg):
    case = capsule(*shape, gas={"gamma": gamma})
    return table(name, case, chemistry="perfect", mach=mach, alpha_deg=alpha_deg)


MSL, APOLLO = (4.5, 1.125, 70.0, 0.125), (3.912, 4.694, None, 0.196)


def against_openfoam():
    """The same perfect gas, inside r = 2 m. The last column takes out OpenFOAM's low level."""
    stored = [each for each in openfoam("msl") if each[0]["mach"] == 10 or not options.quick]
    stored = [each for each in stored if each[0]["alpha_deg"] in (0, 8, 16) or not options.quick]
    rows = []
    for mach in sorted({record["mach"] for record, *_ in stored}):
        sweep = [each for each in stored if each[0]["mach"] == mach]
        angles = [record["alpha_deg"] for record, *_ in sweep]
        case, _ = perfect(f"openfoam{mach:g}", MSL, sweep[0][0]["gamma"], [mach], angles)
        for record, points, cp in sweep:
            inner = np.hypot(*points.T) <= 2
            ours = cp_at(case, points[inner], mach, record["alpha_deg"])
            level = np.sum(ours * cp[inner]) / np.sum(ours**2)
            rows.append(
                {
                    "mach": mach,
                    "alpha_deg": record["alpha_deg"],
                    "rms": rms(cp[inner] - ours),
                    "openfoam_level_percent": 100 * (level - 1),
                    "rms_at_one_level": rms(cp[inner] - level * ours),
                }
            )
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    ax = figure.subplots()
    for key, label in (("rms", "as solved"), ("rms_at_one_level", "scaled to one level")):
        ax.plot(column(rows, "mach"), column(rows, key), "o", fillstyle="none", label=label)
    ax.set(xlabel="Mach number", ylabel="rms difference from OpenFOAM in Cp", ylim=(0, None))
    ax.legend()
    return rows, figure


def three_grids():
    r, clock = np.meshgrid(2 * np.sqrt((np.arange(40) + 0.5) / 40), np.linspace(0, np.pi, 15))
    points, rows = np.column_stack([(r * np.sin(clock)).ravel(), (r * np.cos(clock)).ravel()]), []
    conditions = {"mach": [3, 10, 20], "alpha_deg": [12, 16]}
    cases = [table(g, capsule(*MSL), grid=g, **conditions)[0] for g in ("coarse", "medium", "fine")]
    for mach in conditions["mach"]:
        coarse, medium, fine = (cp_at(case, points, mach, 16) for case in cases)
        first, second = rms(coarse - medium), rms(medium - fine)
        order = np.log(first / second) / np.log(1.5)
        rows.append(
            {"mach": mach, "coarse_less_medium": first, "medium_less_fine": second, "order": order}
        )
    return rows


def envelope(air_entry):
    """Does every case pass its checks, with no option set?"""
    shapes = {f"cone{angle:g}": ((2.0, 0.5, angle, 0.05), 25) for angle in (45.0, 60.0, 70.0)}
    shapes["apollo"], rows = (APOLLO, 28), []
    for (name, (shape, alpha)), gas in product(shapes.items(), ("mars", "air")):
        case = capsule(*shape, gas=AIR if gas == "air" else {})
        if gas == "air":  # MSL's entry at the speed of sound of air
            case = fadsopt.load_case(case, trajectory={"file": str(air_entry.resolve())})
        report = table(f"{name}-{gas}", case, mach=[2, 5, 12, 30], alpha_deg=[0, alpha])[1]
        peak = max(abs(flow["peak_over_pitot"] - 1) for flow in report["solutions"])
        passed, failed = len(report["solutions"]), len(report["failed"])
        rows.append(
            {
                "shape": name,
                "gas": gas,
                "passed": passed,
                "failed": failed,
                "worst_peak_percent": 100 * peak,
            }
        )
    return rows


def blunt_bodies(folder):
    def read(name):
        return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T

    machs, theirs = read("sphere_standoff")
    flows = perfect("sphere", (2.0, 1.0, None, 0.0), 1.4, machs, [0])[1]["solutions"]
    rows = [
        {
            "check": f"sphere stand-off, Mach {mach:g}, %",
            "difference": 100 * (flow["standoff_m"] / x - 1),
        }
        for mach, x, flow in zip(machs, theirs, flows, strict=True)
    ]
    *_, r, _, cp = read("sphere_cone_70_m17")
    case = perfect("hy2foam", (1.326, 1.125, 70.0, 0.125), 1.3, [17.1], [0])[0]
    points = np.column_stack([0 * r, np.minimum(r, 0.663)])
    rows.append(
        {"check": "hy2Foam, rms in Cp", "difference": rms(cp_at(case, points, 17.1, 0) - cp)}
    )
    case, report = perfect("apollo", APOLLO, 1.4, [10.18], [0])
    static, pitot = 2 / (1.4 * 10.18**2), report["gas"]["free_streams"][0]["pitot_cp"]
    for name in ("apollo_m10_a", "apollo_m10_b"):
        along, measured = np.abs(read(name))
        r = 4.694 * np.sin(along[along < 0.9] * 1.956 / 4.694)
        ours = (cp_at(case, np.column_stack([0 * r, r]), 10.18, 0) + static) / (pitot + static)
        worst = np.abs(ours - measured[along < 0.9]).max()
        rows.append({"check": f"{name}, worst in p/pitot", "difference": worst})
    return rows


def against_laura(folder):
    """Pathfinder's C_A, in the atmosphere that NASA reconstructed from its flight."""
    archive = np.genfromtxt(folder / "archive.csv", delimiter=",", names=True)
    latitude, longitude = np.radians([archive["latitude_deg"], archive["longitude_deg"]])
    east, north = np.exp(1j * longitude) * np.cos(latitude), np.sin(latitude)
    position = archive["radius_m"] * np.array([east.real, east.imag, north])
    speed = np.linalg.norm(savgol_filter(position, 9, 3, deriv=1), axis=0)
    q = archive["density_kgm3"] * speed**2 / 2
    gamma = 1.37  # of CO2 at 180 K
    columns = archive["time_s"], np.sqrt(2 * q / (gamma * archive["pressure_pa"])), q, speed
    entry = [
        dict(zip(("time_s", "mach", "q_pa", "speed_ms"), row, strict=True), alpha_deg=0, beta_deg=0)
        for row in np.transpose(columns)
    ]
    path = fadsopt.save(options.out / "tables" / "pathfinder.csv", entry)
    trajectory = {"file": str(path.resolve()), "min_q_pa": 100.0}
    case = capsule(2.65, 0.6638, 70.0, 0.0662, gas={"gamma": gamma}, trajectory=trajectory)
    laura = np.genfromtxt(folder / "aero.csv", delimiter=",", names=True)
    laura = laura[laura["mach"] > 5]
    grid = {"mach": np.unique(laura["mach"]), "alpha_deg": np.unique(laura["alpha_total_deg"])}
    report = table("pathfinder", case, error_shapes=True, **grid)[1]
    flows = {(flow["mach"], flow["alpha_deg"]): flow for flow in report["solutions"]}
    streams = {stream["mach"]: stream for stream in report["gas"]["free_streams"]}
    common = fadsopt.load_case("msl").document["pressure"]["errors"]["common_percent"] / 100
    rows = []
    for alpha, mach, _, ca in np.sort(laura, order="mach").tolist():
        flow = flows[mach, alpha]
        with_common = np.hypot(flow["sigma_ca"], common * flow["ca"])
        rows.append(
            {
                "mach": mach,
                "alpha_deg": alpha,
                "knudsen": streams[mach]["mean_free_path_m"] / 2.65,
                "difference_percent": 100 * (flow["ca"] / ca - 1),
                "sigma_percent": 100 * flow["sigma_ca"] / ca,
                "sigmas": (flow["ca"] - ca) / flow["sigma_ca"],
                "sigmas_with_common": (flow["ca"] - ca) / with_common,
            }
        )
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    ax = figure.subplots()
    for alpha in grid["alpha_deg"]:
        own = where(rows, alpha_deg=alpha)
        points = (column(own, key) for key in ("mach", "difference_percent", "sigma_percent"))
        ax.errorbar(*points, fmt="o", markersize=4, linewidth=0.8, label=f"α = {alpha:g}°")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="Mach number", ylabel="our C_A less LAURA's, %")
    ax.legend(ncols=4, loc="upper left")
    return rows, figure


save(options.out, "openfoam", *against_openfoam())
if options.data:
    save(options.out, "blunt_bodies", blunt_bodies(options.data / "blunt-bodies"))
    save(options.out, "laura", *against_laura(options.data / "pathfinder"))
if not options.quick:
    save(options.out, "three_grids", three_grids())
    truth = fadsopt.simulate("msl").truth
    names = "time_s", "mach", "q_pa", "alpha_deg", "beta_deg"
    rows = [
        {k: truth[k][row] for k in names} | {"speed_ms": 310 * truth["mach"][row]}
        for row in range(0, 6000, 25)
    ]
    faster = fadsopt.save(options.out / "tables" / "air.csv", rows)
    save(options.out, "envelope", envelope(faster))
