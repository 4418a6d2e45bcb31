"""How the time and memory of whole commands grow with the problem, on the built-in msl case."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from common import against, command

import fadsopt


def case_with(name, **changes):
    path = fadsopt.init(folder / name).with_name("changed.toml")
    document = tomllib.loads(path.with_name("case.toml").read_text())
    for table, keys in changes.items():
        for key, value in keys.items():
            inner = document[table].get(key, {})
            document[table][key] = inner | value if isinstance(value, dict) else value
    path.write_text(tomli_w.dumps(document))
    return path


def optimize(name, *flags, **changes):
    return command("optimize", case_with(name, **changes), "--out", folder / name / "out", *flags)


def on_sites(count):
    """Sites spread evenly over the shield, as the seeds of a sunflower are."""
    radius, turn = 1.99 * np.sqrt((np.arange(count) + 0.5) / count), 2.39996 * np.arange(count)
    rows = [{"y_m": r * np.sin(t), "z_m": r * np.cos(t)} for r, t in zip(radius, turn, strict=True)]
    sites = fadsopt.save(folder / f"sites{count}.csv", rows)
    return optimize(f"sites{count}", ports={"sites": str(sites)})


def between_seams():
    """Seventy strips, which leave islands 2 cm wide."""
    strips = [
        np.array([[at - 0.0525, -3], [at + 0.0525, -3], [at + 0.0525, 3], [at - 0.0525, 3]])
        for at in 0.125 * (np.arange(35) - 16.5)
    ]
    zones = [{"polygon_m": strip[:, ::way].tolist()} for strip in strips for way in (1, -1)]
    return optimize("seams", ports={"keep_out": zones})


def reconstruct(rate):
    """Every sensor at this rate, with an epoch of the filter at each sample."""
    fast = {"imu": {"rate_hz": rate}, "pressure_rate_hz": rate, "filter": {"step_s": 1 / rate}}
    case = case_with(f"rate{rate}", simulation=fast)
    command("simulate", case, "--out", case.parent / "flight", "--no-figures")
    return command(
        "reconstruct", case.parent / "flight" / "flight.toml", "--out", case.parent / "ekf"
    )


def show(label, small, large):
    print(f"{label}: {against([large], [small])}", flush=True)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    usual, sites = optimize("usual"), on_sites(500)
    show("200 samples against 20", usual, optimize("samples", trajectory={"samples": 200}))
    show("500 sites against a free search", usual, sites)
    show("5000 sites against 500", sites, on_sites(5000))
    show("70 keep-out strips against none", usual, between_seams())
    show("a record at 50 Hz against 5 Hz", reconstruct(5.0), reconstruct(50.0))
    show("100 ports against 7", usual, many := optimize("many", "--ports=100"))
    print(f"  {many.printed['gap_percent']:.1f}% above the bound")
