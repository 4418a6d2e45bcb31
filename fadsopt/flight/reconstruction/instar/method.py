"""INSTAR: statistics from dispersed flights that end at the landing site (Lugo Sec. 4.2, 5.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fadsopt.errors import InputError, NoSolutionError, warn
from fadsopt.flight.estimate import COLUMNS, column_factor
from fadsopt.flight.navigation.draws import Draws, Sizes
from fadsopt.flight.navigation.navigator import UNKNOWNS, Navigator
from fadsopt.flight.navigation.tracks import Tracks, Values
from fadsopt.flight.reconstruction.aerodatabase import ANCHORED, Aerodatabase
from fadsopt.flight.reconstruction.aided_airdata import AidedAirData, pressure_times
from fadsopt.flight.reconstruction.options import ReconstructionOptions
from fadsopt.flight.reconstruction.uncertainty import NominalFlight, Rows, sampled_sigmas
from fadsopt.flight.record import Flight
from fadsopt.physics.environment.planet import horizon

from .histograms import histogram
from .landing import PRIOR, DispersedNavigation, Footprint, narrow

_SPACING = 0.2  # s between rows: coarser than the other methods', being flown a thousand times
_PROFILES = 512  # flights that go through the atmosphere methods: their sigmas are good to 3%
_ERRORS = {
    "position_{}_m": 1,
    "velocity_{}_ms": 1,
    "attitude_{}_deg": 180 / np.pi,
    "accelerometer_bias_{}_ms2": 1,
    "accelerometer_scale_{}_ppm": 1e6,
    "gyro_bias_{}_degh": 3600 * 180 / np.pi,
    "gyro_scale_{}_ppm": 1e6,
    "misalignment_{}_deg": 180 / np.pi,
}


@dataclass(frozen=True, eq=False)
class InstarStage:
    """The air-data solution where there is one, and the aerodatabase's elsewhere.

    There α and β come from the attitude if the IMU gives one, being the better known.
    """

    forces: Aerodatabase
    pressures: AidedAirData | None
    strapdown: bool

    @property
    def sizes(self) -> Sizes:
        return {**self.forces.sizes, **(self.pressures.sizes if self.pressures else {})}

    def __call__(self, tracks: Tracks, draws: Draws) -> Values:
        values = self.forces(tracks, draws)
        if self.strapdown:
            values |= {name: angle.copy() for name, angle in tracks.angles.items()}
        if self.pressures:
            rows = self.pressures.column.rows
            for name, x in self.pressures(tracks, draws).items():
                values[name][:, rows] = x[:, rows]
                if name in ANCHORED and f"surface {name}" in values:
                    values[f"surface {name}"][:, rows] = x[:, rows]
        return values

    @property
    def rows(self) -> np.ndarray:
        """The epochs to report: not the steps between two rows of pressures, which would jitter."""
        epochs = np.arange(len(self.forces.time))
        if not self.pressures:
            return epochs
        rows = self.pressures.column.rows
        apart = np.diff(rows)[(np.searchsorted(rows, epochs) - 1).clip(0, len(rows) - 2)]
        between = (epochs > rows[0]) & (epochs < rows[-1]) & (apart <= 3 * np.median(np.diff(rows)))
        return np.union1d(epochs[~between], rows)


def instar(
    flight: Flight, options: ReconstructionOptions
) -> tuple[NominalFlight, InstarStage, Rows, dict[str, Any]]:
    """The flight from the mean of the kept errors, its method, its sigmas and the diagnostics."""
    has_ports = flight.pressures is not None and len(flight.pressures.layout) >= 3
    navigator = Navigator.build(flight, pressure_times(flight) if has_ports else None, _SPACING)
    site, uniform = flight.landing, options.distribution == "uniform"
    if site and np.abs(navigator.epochs[1:] - site.time).min() > 1e-5:
        raise InputError(
            f"landing.time_s is {site.time:g}, but the IMU record covers {navigator.epochs[0]:g} "
            f"to {navigator.epochs[-1]:g} s. Give a position at a time within it."
        )
    navigation = DispersedNavigation(
        navigator.until(site.time) if site else navigator, options.seed, uniform, options.workers
    )
    kept = first = navigation.fly(PRIOR, options.flights, "Dispersed flights")
    centre = np.zeros(UNKNOWNS)
    diagnostics: dict[str, Any] = {"flights": len(first)}
    if site:
        kept, fair = narrow(navigation, site, first, options.update == "truncate")
        # Across the three directions that the site informs, the sample's mean is only noise.
        directions = (kept if len(kept) > 2 * UNKNOWNS else first).directions()
        centre = kept.unit.mean(0) @ directions.T @ directions
        before, after = (
            np.linalg.norm(navigation.end(x) - site.position) for x in (0 * centre, centre)
        )
        diagnostics |= {
            "iterations": navigation.history,
            "miss_before_m": float(before),
            "miss_after_m": float(after),
            "shrinkage": _spread(kept) / _spread(fair) if fair and len(fair) > 3 else None,
        }

    nominal = NominalFlight.fly(flight, navigator, centre)
    pressures = None
    if has_ports:
        try:
            pressures = AidedAirData.build(nominal)
            diagnostics |= pressures.report
        except NoSolutionError as error:
            warn(f"the pressures are not used: {error}")
    stage = InstarStage(Aerodatabase.build(nominal), pressures, navigator.steps.strapdown)
    peak = int(stage.rows[np.nanargmax(nominal.values(stage)["q"][stage.rows])])
    unit = kept.unit[:_PROFILES]
    sigmas, at_peak = sampled_sigmas(
        nominal, stage, unit, options.seed, uniform, options.workers, peak
    )
    diagnostics |= {
        "profiles": len(unit),
        "errors": _errors(navigator, first, kept),
        "histograms": _histograms(kept, site.position if site else kept.ends.mean(0), at_peak),
    }
    return nominal, stage, sigmas, diagnostics


def _spread(footprint: Footprint) -> float:
    return float(np.sqrt(footprint.ends.var(0, ddof=1).sum()))


def _errors(navigator: Navigator, first: Footprint, kept: Footprint) -> dict[str, dict[str, float]]:
    """The entry state's corrections, in planet-fixed axes, and the IMU's errors."""
    units = np.repeat(list(_ERRORS.values()), 3)
    names = [name.format(axis) for name in _ERRORS for axis in "xyz"]
    before, after = (navigator.errors(footprint.unit) * units for footprint in (first, kept))
    return {
        name: {
            "mean": float(now.mean()),
            "sigma": float(now.std()),
            "prior_sigma": float(was.std()),
        }
        for name, was, now in zip(names, before.T, after.T, strict=True)
        if was.any()
    }


def _histograms(kept: Footprint, site: np.ndarray, at_peak: Rows) -> dict[str, Any]:
    axes = horizon(np.arctan2(site[2], np.hypot(*site[:2])), np.arctan2(site[1], site[0]))
    offsets = axes @ (kept.ends - site).T
    samples = {f"end_{way}_m": x for way, x in zip(("north", "east", "down"), offsets, strict=True)}
    for name in ("radius", "speed", "flight_path", "density", "alpha", "ca"):
        samples[f"peak_q_{COLUMNS[name]}"] = column_factor(name) * at_peak[name]
    return {name: histogram(x) for name, x in samples.items() if np.ptp(x) > 1e-9 * np.abs(x).max()}
