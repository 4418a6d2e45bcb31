"""Rows of pressures with the answers of `airdata`, by which a user checks a build of the C code."""

from typing import Any

import numpy as np

from fadsopt.flight.airdata.pressures_only import from_shield, from_shield_at_machs
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.physics.environment.gas import static_pressure

from .nominal import Estimation


def check_vectors(ports: ShieldPorts, estimation: Estimation) -> dict[str, Any]:
    """The case's own flows, read without error. Then one with a port missing, one with no flow
    and one with no readings."""
    mach, alpha, beta, q = estimation.flows[[*range(len(estimation.flows)), -1, -1, -1]].T
    ratio = static_pressure(1.0, mach, ports.gamma)
    cp = ports.without_mach_error().response(np.column_stack([alpha, beta, ratio])).cp.copy()
    cp[-3, -1], cp[-2], cp[-1] = np.nan, 0, np.nan
    readings = ports.errors.sensed((ratio * q)[:, None], q[:, None], cp)
    line = q * (ratio + ports.errors.reference_cp[0]) if ports.errors.differential[0] else None
    if estimation.aided:
        found = from_shield_at_machs(ports, readings, mach, estimation.static_prior, line)
    else:
        found = from_shield(ports, readings, None, line)
    values = found.state * [180 / np.pi, 180 / np.pi, 1, 1]
    names = ("alpha_deg", "beta_deg", "q_pa", "static_pa")
    return {
        "time_s": np.arange(len(q), dtype=float),
        **{f"p{number}_pa": each for number, each in enumerate(readings.T, 1)},
        **({} if line is None else {"reference_pa": line}),
        **({"mach": mach} if estimation.aided else {}),
        **{f"expected_{name}": each for name, each in zip(names, values.T, strict=True)},
        "expected_status": found.status.astype(str),
    }
