"""What a generated table was made from, and how each of its cases did."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fadsopt.cfd.error_shapes import shape_sizes
from fadsopt.cfd.fit import Surface
from fadsopt.cfd.gaps import interpolation_gaps, sideslip_gaps, table_extent, table_gaps
from fadsopt.cfd.solver.solution import Solution
from fadsopt.cfd.tensor_fit import conditions_of
from fadsopt.physics.environment.rarefaction import mean_free_path
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.tables.table import CpTable

from .assembly import Solved, failures, sound_surfaces
from .sweeps import GasModel

_INNER = 0.9  # fit errors are taken inside this share of the radius


def _axial(table: CpTable, gas: GasModel, flow: Solution) -> float:
    """The forebody's C_A, which is the mean of Cp over its projection."""
    r = table.forebody.radius * np.sqrt((np.arange(150) + 0.5) / 150)
    clock = (np.arange(12) + 0.5) * np.pi / 12
    points = r[:, None, None] * np.column_stack([np.sin(clock), np.cos(clock)])
    return float(surface_cp(table, gas.mach, flow.alpha, points.reshape(-1, 2)).mean())


def _case(table: CpTable, gas: GasModel, flow: Solution) -> dict[str, Any]:
    misfit = surface_cp(table, gas.mach, flow.alpha, flow.ports) - flow.cp
    misfit = misfit[np.hypot(*flow.ports.T) <= _INNER * table.forebody.radius]
    return {
        "mach": gas.mach,
        "alpha_deg": round(np.degrees(flow.alpha), 9),
        "ca": flow.axial_force,
        "sigma_ca": np.linalg.norm([_axial(table.shape(k), gas, flow) for k in table.shape_names]),
        "cn": flow.normal_force,
        "standoff_m": flow.standoff,
        "peak_over_pitot": 1 + flow.checks.peak_error,
        "mass_error_percent": 100 * flow.checks.mass_error,
        "outflow_mach": flow.checks.outflow_mach,
        "rms_cp": np.sqrt(np.mean(misfit**2)),
        "max_cp": np.abs(misfit).max(),
    }


def _stream(gas: GasModel) -> dict[str, float]:
    tables, keys = gas.tabulated(), ("speed_ms", "density_kgm3", "pressure_pa")
    stream = dict(zip(keys, gas.stream or (), strict=False))
    if stream:
        stream["mean_free_path_m"] = float(mean_free_path(stream["density_kgm3"]))
    return {
        "mach": gas.mach,
        **stream,
        "density_ratio": tables.density_ratio,
        "pitot_cp": tables.pitot_cp,
    }


def _subsonic_case(table: CpTable, flow: Surface) -> dict[str, Any]:
    ports = np.asarray(flow.ports)
    misfit = surface_cp(table, flow.mach, flow.alpha, ports, flow.beta) - flow.cp
    misfit = misfit[table.forebody.covers(ports / _INNER)]
    angles = np.degrees([flow.alpha, flow.beta]).round(9)
    return {
        "mach": flow.mach,
        **dict(zip(("alpha_deg", "beta_deg"), angles, strict=True)),
        "rms_cp": np.sqrt(np.mean(misfit**2)),
        "max_cp": np.abs(misfit).max(),
    }


def generation_report(
    table: CpTable, solved: Solved, others: Sequence[Surface], gamma: float
) -> dict[str, Any]:
    """`others` are the flows that are not from the shock-fitting solver."""
    sweeps = [sweep for sweep in solved if sweep.purpose == "table"]
    cases = [_subsonic_case(table, flow) for flow in others]
    cases += [_case(table, s.gas, flow) for s in sweeps for flow in solved[s] if not flow.faults]
    gas, conditions = (
        sweeps[0].gas if sweeps else GasModel("perfect", 0, gamma),
        conditions_of([*others, *sound_surfaces(solved, "table").values()]),
    )
    if table.forebody.revolved:
        pairs = conditions[:, :2].tolist()
        gaps, spoiling = table_gaps(pairs), interpolation_gaps(pairs)
    else:
        gaps, spoiling = sideslip_gaps(conditions)
    origin: dict[str, Any] = {
        "method": "potential flow by doublet panels, with the full potential equation"
    }
    if sweeps:
        origin = {
            "method": "inviscid shock-fitting CFD of the forebody, smoothed by penalised splines",
            "grid": asdict(sweeps[0].grid),
            "alpha_deg": sweeps[0].alphas_deg,
        }
    return {
        "version": 1,
        **table_extent(table),
        "rms_cp": np.sqrt(np.mean([case["rms_cp"] ** 2 for case in cases])),
        "max_cp": max(case["max_cp"] for case in cases),
        "gaps": gaps,
        "error_shapes": shape_sizes(table),
        "failed": failures(solved),
        "solutions": cases,
        "gas": {
            "model": gas.chemistry,
            "gamma": gas.gamma,
            "composition": dict(gas.composition) or None,
            "free_streams": [_stream(sweep.gas) for sweep in sweeps],
        },
        "origin": {**origin, "interpolation_gaps": spoiling},
    }
