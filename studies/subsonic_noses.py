"""How good is the panel solver, and does `airdata` read real noses within its σ?

The solver is set against the exact flow over a spheroid. With --data, measured taps on a spheroid
and on a hemisphere are read as a flight would be. No error was sized on those measurements.
"""

import warnings
from pathlib import Path

import numpy as np
from common import arguments, cp_at, rms, save, solved
from matplotlib.figure import Figure

import fadsopt

options = arguments(__file__, __doc__, data={"type": Path, "help": "the folder of reference data"})
# The hemisphere's widest angles turn sonic, and what that costs is measured here.
warnings.filterwarnings("ignore", ".* at its widest angles the flow turns sonic")
STATIC, GAMMA = 1e5, 1.4
LENGTH, RADIUS = 2.4, 0.2  # of Kreplin's spheroid


def nose(name, x, r, mach, widest_deg, /, **generation):
    """A case with this meridian and a table of its own. Its taps have the default error alone."""
    folder = options.out / name
    fadsopt.save(folder / "meridian.csv", [{"x_m": a, "r_m": b} for a, b in zip(x, r, strict=True)])
    (folder / "case.toml").write_text(
        '[vehicle]\nprofile = "meridian.csv"\n[sensor]\nnoise_pa = 1.0\n'
        f"[envelope]\nmach = [{0.9 * mach}, {mach}]\naltitude_m = [0.0, 0.0]\n"
        f"alpha_deg = [0.0, {widest_deg}]\nbeta_deg = [0.0, 0.0]\n",
        encoding="utf-8",
    )
    with warnings.catch_warnings(action="ignore"):
        return solved(folder / "case.toml", folder / "table.npz", **generation)[0]


def spheroid(name, mach, **generation):
    turn = np.linspace(0, np.pi, 301)
    x, r = LENGTH / 2 * (np.cos(turn) - 1), RADIUS * np.sin(turn)
    return nose(name, x, r, mach, 10.0, **generation)


def exact_cp(ports, alpha_deg):
    """Lamb, Hydrodynamics, 114."""
    e = np.sqrt(1 - (2 * RADIUS / LENGTH) ** 2)
    along = 2 * (1 - e**2) / e**3 * (np.arctanh(e) - e)
    alpha = np.radians(alpha_deg)
    flow = np.array([2 * np.cos(alpha) / (2 - along), 0, 2 * np.sin(alpha) / (1 + along / 2)])
    x = np.sqrt(1 - np.sum(ports**2, axis=1) / RADIUS**2)
    normals = np.column_stack([x * 2 / LENGTH, ports / RADIUS**2])
    return 1 - flow @ flow + (normals @ flow) ** 2 / np.sum(normals**2, axis=1)


def convergence():
    radius, turn = np.random.default_rng(0).random((2, 1000))
    spots = 0.95 * RADIUS * np.sqrt(radius) * np.exp(2j * np.pi * turn)
    ports = np.column_stack([spots.real, spots.imag])
    for grid in ("coarse",) if options.quick else ("coarse", "medium", "fine"):
        case = spheroid(grid, 0.02, grid=grid)
        errors = {a: rms(cp_at(case, ports, 0.02, a) - exact_cp(ports, a)) for a in (0, 10)}
        yield {"grid": grid, **{f"rms_cp_at_{alpha}_deg": x for alpha, x in errors.items()}}


def read(name, case, radii, clocks, cp, mach, alpha_deg):
    """Clock 0 is windward. Only one side was measured, so the other is its mirror image."""
    sides = (clocks > 0) & (clocks < 180)
    radii, cp = (np.r_[x, x[sides]] for x in (radii, cp))
    clocks = np.radians(np.r_[clocks, -clocks[sides]])
    ports = radii[:, None] * np.column_stack([np.sin(clocks), np.cos(clocks)])
    q = GAMMA / 2 * STATIC * mach**2
    columns = {f"p{port}_pa": [STATIC + q * each] for port, each in enumerate(cp, 1)}
    with warnings.catch_warnings(action="ignore", category=fadsopt.FadsoptWarning):
        air = fadsopt.airdata({"time_s": [0.0], **columns}, case=case, layout=ports)
    row = {"nose": name, "alpha_deg": alpha_deg, "taps": len(cp), "status": air["status"][0]}
    row["rms_cp"] = rms(cp_at(case, ports, mach, alpha_deg) - cp)
    row["rejected"] = len(air["rejected"][0].split())
    for key, column, true, unit in (
        ("alpha_deg", "alpha_deg", alpha_deg, 1),
        ("q_percent", "q_pa", q, q / 100),
        ("static_percent_of_q", "static_pa", STATIC, q / 100),
    ):
        row[f"error_{key}"] = (air[column][0] - true) / unit
        row[f"sigma_{key}"] = air[f"sigma_{column}"][0] / unit
    return row


def measured(folder):
    """Each layout is a tap at or near the tip, and two rings."""
    taps = np.genfromtxt(folder / "spheroid_a10.csv", delimiter=",", names=True)
    case, clocks = spheroid("spheroid", 0.16, error_shapes=True), taps["clock_from_windward_deg"]
    for rings in ((4, 10), (6, 13), (8, 16)):
        kept = np.isin(taps["tap"], rings) & np.isin(clocks, (0, 86.4, 180))
        kept |= (taps["tap"] == 1) & (clocks == 0)
        radii = RADIUS * np.sqrt(1 - (1 - 2 * taps["x_over_L"][kept]) ** 2)
        name = "spheroid, taps 1, {} and {}".format(*rings)
        yield read(name, case, radii, clocks[kept], taps["cp"][kept], 0.16, 10.0)

    taps = np.genfromtxt(folder / "hemisphere_cylinder_m0.6.csv", delimiter=",", names=True)
    turn, radius, clocks = np.linspace(0, np.pi / 2, 91), 0.0127, 180 - taps["clock_from_lee_deg"]
    x, r = radius * (np.cos(turn) - 1), radius * np.sin(turn)
    case = nose(
        "hemisphere",
        x,
        r,
        0.6,
        5.0,
        error_shapes=True,
        mach=[0.1, 0.4, 0.55, 0.62],
        alpha_deg=[0, 25],
    )
    for alpha in (5.0, 10.0, 15.0, 19.0):
        kept = np.isin(taps["tap"], (3, 4)) & np.isin(clocks, (0, 90, 180))
        kept = (kept | (taps["tap"] == 2) & (clocks == 0)) & (taps["alpha_deg"] == alpha)
        radii = radius * np.sin(np.radians(taps["cone_deg"][kept]))
        yield read("hemisphere", case, radii, clocks[kept], taps["cp"][kept], 0.6, alpha)


rows = list(convergence())
figure = Figure(figsize=(4.5, 3), layout="constrained")
ax = figure.subplots()
for alpha in (0, 10):
    errors = [row[f"rms_cp_at_{alpha}_deg"] for row in rows]
    ax.plot([row["grid"] for row in rows], errors, "o-", label=f"α = {alpha}°")
ax.set(xlabel="--grid", ylabel="table − exact Cp, rms", ylim=(0, None))
ax.legend()
save(options.out, "convergence", rows, figure)
if options.data:
    save(options.out, "measured", list(measured(options.data / "noses")))
