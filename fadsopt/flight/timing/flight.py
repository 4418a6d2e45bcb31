"""A flight's pressures as they were at the ports, on the IMU's clock."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from fadsopt.errors import warn
from fadsopt.flight.record import Flight, Pressures, TimingErrors

from .forces import ForceHistory
from .lateness import REACH, ForceMatch, Lateness
from .tubes import Tube

_TOO_LATE = 0.05  # s: q changes by a tenth in a second, and is known to half a percent
_SIGNIFICANT = 3.3  # sigmas: the 0.1% level, as for the filters' innovations


@dataclass(frozen=True, eq=False)
class Tubes:
    """Each port's `Tube`, and the errors that are left once they are undone."""

    lags: Float[np.ndarray, " port"]
    tubes: tuple[Tube, ...]
    errors: TimingErrors

    @classmethod
    def of(cls, flight: Flight, time: np.ndarray, lags: np.ndarray, sigma: float) -> "Tubes":
        """`sigma` is that of the readings' time."""
        history = ForceHistory.of(flight, time, REACH + 5 * lags.max())
        tubes = tuple(Tube.of(history, time, lag) for lag in np.unique(lags[lags > 0]))
        gain, blur = np.ones((len(time), len(lags))), np.zeros((len(time), len(lags)))
        for tube in tubes:
            ports = lags == tube.lag
            gain[:, ports], blur[:, ports] = tube.gain[:, None], tube.blur[:, None]
        return cls(lags, tubes, TimingErrors(gain, blur, sigma * history.growth(time)))

    def undone(self, readings: Float[np.ndarray, "row *run port"]) -> np.ndarray:
        """The pressures at the ports, from what their transducers read."""
        pressures = np.array(readings)
        for tube in self.tubes:
            part = readings[..., self.lags == tube.lag]
            undone = tube.undone(part.reshape(len(part), -1))
            pressures[..., self.lags == tube.lag] = undone.reshape(part.shape)
        return pressures


def with_pressures_on_time(flight: Flight) -> tuple[Flight, dict[str, float]]:
    """The screened flight with its lag undone, and the lag and delay if they were estimated.

    With `delay_sigma`, what the stated values leave is estimated and undone too. Without it, that
    is only warned of.
    """
    record = flight.pressures
    if record is None or not len(record.time):
        return flight, {}
    lags, prior, found = record.errors.lag, float(record.errors.delay_sigma.max()), {}
    match = ForceMatch.of(ForceHistory.of(flight, record.time, REACH + 5 * lags.max()), record)
    time, sigma = record.time, prior
    if match and prior:
        late = match.search(prior)
        time, lags, sigma = (
            time - late.total + late.lag,
            (lags + late.lag).clip(0),
            late.total_sigma,
        )
        found = _settings(record, match, late) | {"sigma_s": sigma}
    elif prior:
        warn(
            f"{flight.source('pressures')}: too few whole rows were read while the IMU sensed the "
            "drag, so the delay is not estimated from the forces. The sigmas cover delay_sigma_s."
        )
    elif match and (unstated := _unstated(match)):
        warn(f"{flight.source('pressures')}: {_finding(record, match, unstated)}")
        record = replace(record, mistimed=True)
    if lags.any() or sigma:
        tubes = Tubes.of(flight, time, lags, sigma)
        readings = tubes.undone(record.readings)
        record = replace(record, time=time, readings=readings, timing=tubes.errors)
    return replace(flight, pressures=record), found


def _unstated(match: ForceMatch) -> Lateness | None:
    """The lateness, if it is both beyond chance and enough to matter."""
    if match.seems_on_time():
        return None
    late = match.search()
    clear = late.evidence > _SIGNIFICANT and abs(late.total) > max(_TOO_LATE, 3 * late.total_sigma)
    return late if clear else None


def _settings(record: Pressures, match: ForceMatch, late: Lateness) -> dict[str, float]:
    delay = record.errors.clock_delay + late.total - late.lag
    return {"lag_s": match.lag + late.lag, "delay_s": delay}


def _finding(record: Pressures, match: ForceMatch, late: Lateness) -> str:
    stated = " more than lag_s and delay_s allow for" * bool(match.lag or record.errors.clock_delay)
    keys = ", ".join(
        f"{k} = {round(v, 2) + 0:.2f}" for k, v in _settings(record, match, late).items()
    )
    return (
        f"the pressures {'trail' if late.total > 0 else 'lead'} the accelerometers by "
        f"{abs(late.total):.2f} s{stated}, and the sigmas do not cover that. Under [sensor], put "
        f"{keys} and delay_sigma_s = {max(0.05, 2 * late.total_sigma):.2f}, or the values that you "
        "know for the tubes and the clock."
    )
