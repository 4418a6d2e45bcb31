"""The C code for a layout."""

from typing import Any

from fadsopt.errors import warn
from fadsopt.files.export.onboard import onboard_files
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.handover.flight_tables import FlightTable
from fadsopt.placement.handover.nominal import NominalFlow
from fadsopt.placement.handover.vectors import check_vectors

_POOR_MISFIT = 5e-4


def flight_code(
    layout: Layout, nominal: NominalFlow
) -> tuple[dict[str, bytes | str], dict[str, Any] | None]:
    """Its files, and what `export` reports of them. There are none if the errors are not known."""
    if not (estimation := nominal.estimation) or not (errors := estimation.errors_of(layout)):
        warn(
            "No C code is written, so any onboard/ there is for an earlier layout. The errors of "
            "these ports are not stored, and the case has changed. Give it with --case."
        )
        return {}, None
    ports = ShieldPorts(nominal.model, estimation.gamma, layout.ports, errors)
    table = FlightTable.of(nominal, ports)
    if (misfit := table.misfit(ports)) > _POOR_MISFIT:
        warn(
            f"The table in onboard/ is {misfit:.2g} rms from the model's Cp, and its σ "
            "leave that out. Make the model's table for a narrower range of angles."
        )
    files = onboard_files(layout.names, ports, estimation, table, check_vectors(ports, estimation))
    return files, {"aided": estimation.aided, "rms_cp_error": misfit}
