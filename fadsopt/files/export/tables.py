"""drill.csv and port_cp.csv. Their notes are in columns, so that the header is the first line."""

import numpy as np

from fadsopt.files.output import csv_text
from fadsopt.placement.handover.cp_grid import CpGrid
from fadsopt.placement.handover.holes import AXES, SIDES, HolePattern

# A search leaves ports right on their limits. Read back with fewer decimals, they would break them.
_DECIMALS = 8
_FLOW_ANGLES = (
    "tan(alpha) = w/u and sin(beta) = v/V for the vehicle's velocity (u v w) through the air. "
    "Positive alpha moves the stagnation point to +z and positive beta moves it to +y."
)


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.round(values, _DECIMALS) + 0.0  # which turns -0.0 into 0.0


def _status(holes: HolePattern) -> str:
    return holes.status + (" See drawing.pdf." if holes.doubts else "")


def drill_csv(holes: HolePattern) -> str:
    """Every row has the axes and the status, since rows get sorted and copied."""
    layout, mesh = holes.layout, holes.forebody.mesh
    return csv_text(
        {
            "name": layout.names,
            **{name: _rounded(values) for name, values in holes.columns().items()},
            "transducer": layout.transducers,
            "axes": [f"{AXES} {SIDES} Normals point out of the shield."] * len(layout),
            "status": [_status(holes)] * len(layout),
            **{name: _rounded(values) for name, values in holes.in_mesh().items()},
            **({"mesh_unit": [mesh.unit] * len(layout)} if mesh else {}),
        }
    )


def port_cp_csv(holes: HolePattern, grid: CpGrid) -> str:
    """A row for each condition and a column for each port. The first rows' last cells are notes."""
    conditions, cp = grid.rows()
    notes = [
        f"{AXES} {SIDES}",
        _FLOW_ANGLES,
        "Cp = (p - p_inf)/q at the ports of drill.csv.",
        f"Linear interpolation in mach and both angles errs by up to {grid.error:.2g} in Cp."
        + " NEVER interpolate between Mach {:g} and {:g}.".format(*grid.gap) * any(grid.gap),
        _status(holes),
    ]
    names = (f"cp_{name}" for name in holes.layout.names)
    return csv_text(
        {
            **dict(zip(("mach", "alpha_deg", "beta_deg"), conditions.T.tolist(), strict=True)),
            **dict(zip(names, _rounded(cp).T.tolist(), strict=True)),
            "notes": (notes + [""] * len(cp))[: len(cp)],
        }
    )
