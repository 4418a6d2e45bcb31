"""Whether a file's pressures are of the kind that its case's transducers give."""

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.placement.case import Case

_FAR_BELOW = 0.3  # of the least static pressure of the case's flight


def _least_static(case: Case) -> float:
    """0 where the case has no rows to tell it by."""
    flights = [each.rows for each in case.scenarios if each.rows]
    return min((static_pressure(x.q, x.mach, case.gamma).min() for x in flights), default=0.0)


def check_kind_of_pressures(
    place: str, case: Case, readings: np.ndarray, line: np.ndarray | None
) -> None:
    """Differences that are read as absolute pressures fit a faster flow, at wrong angles."""
    if case.is_differential and line is None:
        raise InputError(
            f"{place}: the case's transducers are differential, so it needs a column reference_pa "
            "with the absolute pressure of their line. Add it, or remove sensor.reference."
        )
    rows = np.isfinite(readings).any(axis=1)
    if not rows.any():
        return
    least, most = np.nanmin(readings[rows], axis=1), np.nanmax(readings[rows], axis=1)
    if line is not None:
        # Only at high speed can every port be so far above the line, and then they differ widely.
        if np.mean((least > 0.7 * line[rows]) & (most < 1.5 * least)) > 0.9:
            raise InputError(
                f"{place}: the pressures are about as large as reference_pa, so they look "
                "absolute. Give each port's difference from the line, or remove sensor.reference."
            )
        return
    # One dead port may read anything, and thin air reads about 0 at every port.
    several_negative = np.sum(readings[rows] < -0.05 * np.abs(most)[:, None], axis=1) > 1
    negative = np.mean(
        several_negative & (most > 0) & (most > 20 * np.max(case.transducers["sensor"].noise))
    )
    if negative > 0.2 or np.quantile(most, 0.9) < _FAR_BELOW * _least_static(case):
        message = (
            f"{place}: the pressures, from {np.nanmin(least):.4g} to {np.nanmax(most):.4g} Pa, "
            'look like differences, not absolute. Set reference = "plenum" under [sensor], and '
            "give the absolute pressure of their line in a column reference_pa."
        )
        if case.nominal.envelope or not case.model.envelope.lowest_mach:
            raise InputError(message)
        warn(message)
