"""What a result covers: the part of the flight that is judged, and what each limit rules out."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fadsopt.physics.geometry.forebody import Forebody, size_of

from .case import Case, Scenario
from .region.limits import MIRROR, SAME_PLACE, TOLERANCE, Limits
from .region.maps import SurfaceMap
from .region.zones import Zone, covered_share
from .trajectory import FlownTrajectory

_CHANGES = (
    "case",
    "trajectory",
    "pressure",
    "perturb_trajectory_percent",
    "perturb_pressure_percent",
)


def _percent(share: float) -> str:
    """Rounding never turns a little into nothing, or nearly all into all."""
    if 0 < share < 0.001:
        return "less than 0.1%"
    if 0.99 < share < 1 - 1e-6:
        return "over 99%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def _span(values: Any) -> list[float]:
    return [float(np.min(values)), float(np.max(values))]


def _from_to(span: Sequence[float], digits: int) -> str:
    ends = (np.format_float_positional(x, digits, fractional=False, trim="-") for x in span)
    return " to ".join(dict.fromkeys(ends))


def _scenario_part(case: Case, scenario: Scenario, simulated: bool) -> dict[str, Any]:
    flown = scenario.flown
    if simulated and scenario.mission and not flown:
        flown = FlownTrajectory.of(scenario.mission, scenario.min_q_stated)
    rows = flown.rows if flown else scenario.checked(case.source)
    kept = flown.kept if flown else scenario.kept
    assert kept
    return {
        "name": scenario.name,
        "simulated": bool(flown),
        "time_s": _span(rows.time),
        "mach": _span(rows.mach),
        "q_pa": _span(rows.q),
        "flight_time_s": list(kept.times),
        "share": kept.share,
        "left_out": dict(kept.cuts),
    }


def judged_part(case: Case, *, simulated: bool = False) -> dict[str, Any]:
    """The times, Mach numbers and q at which layouts are judged, over all scenarios and for each.

    `share` is of the flight's time, and `left_out` has the share that each limit takes; over
    several scenarios, both are weighted means. A simulated flight ends where a parachute opens.
    `simulated` is for an objective that flies [simulation] even where there is a trajectory file.
    """
    parts = [_scenario_part(case, each, simulated) for each in case.scenarios]
    spans = {key: _span([part[key] for part in parts]) for key in ("time_s", "mach", "q_pa")}

    def mean(shares: list[float]) -> float:
        return float(np.average(shares, weights=case.weights))

    share = mean([part["share"] for part in parts])
    limits = dict.fromkeys(limit for part in parts for limit in part["left_out"])
    left_out = {limit: mean([part["left_out"].get(limit, 0) for part in parts]) for limit in limits}
    flight = "the simulated entry" if parts[0]["simulated"] else "the trajectory"
    if len(parts) > 1:
        flight = f"{len(parts)} scenarios' flights"
    times = f"{_from_to(spans['time_s'], 10)} s, "
    if any(each.envelope for each in case.scenarios) and not simulated:
        flight, times = "the envelope" if len(parts) == 1 else flight, ""
    text = (
        f"Judged on {_percent(share) if left_out else 'all'} of {flight}: "
        f"{times}Mach {_from_to(spans['mach'], 3)}, "
        f"q {_from_to(spans['q_pa'], 3)} Pa."
    )
    if left_out:
        cuts = (f"{_percent(part)} {limit}" for limit, part in left_out.items())
        text += f" Left out: {'; '.join(cuts)}."
    if (entries := case.document["scenarios"]) and all(
        any(map(entry.get, _CHANGES)) for entry in entries
    ):
        text += " The nominal case is not one of the scenarios."
    return {**spans, "share": share, "left_out": left_out, "scenarios": parts, "text": text}


def _area(
    name: str,
    share: float,
    within: float,
    limits: Limits,
    barred: Callable[[np.ndarray], np.ndarray],
) -> dict[str, Any]:
    text = f"{name} rules out {_percent(share) if share else 'none'} of the heat shield"
    if share and not within:
        text += ", all of it " + ("where no port may go" if limits.areas else "beyond max_radius_m")
    if limits.sites:
        text += f", and {barred(limits.sites.ports).sum()} of the {len(limits.sites)} sites"
    return {"share": share, "share_within_max_radius": within, "text": f"{text}."}


def _by_zone(zone: Zone, number: int, limits: Limits) -> dict[str, Any]:
    shares = covered_share(zone, limits.face), covered_share(zone, limits.open_face())
    area = _area(
        f"Keep-out zone {number}", *shares, limits, lambda at: zone.clearance(at) < -TOLERANCE
    )
    return {"kind": "zone", "key": f"ports.keep_out[{number}]", **area}


def _by_map(found: SurfaceMap, number: int, limits: Limits) -> dict[str, Any]:
    shares = found.broken_share(limits.face), found.broken_share(limits.open_face())
    area = _area(f"Map {number}, {found.label},", *shares, limits, lambda at: ~found.allows(at))
    if (blank := found.blank_share(limits.open_face())) >= 0.001:
        area["text"] += (
            f" It has no value on {_percent(blank)} of the area within max_radius_m, and no port "
            "may go there."
        )
    if found.hidden:
        area["text"] += f" Its {found.hidden} points behind the forebody are not used."
    details = {"share_without_value": blank, "points_behind": found.hidden}
    return {"kind": "map", "key": f"ports.maps[{number}]", **details, **area}


def _by_sites(limits: Limits, sites: np.ndarray) -> dict[str, Any]:
    from scipy.spatial import KDTree

    usable = sites[limits.allows(sites)]
    reasons = limits.reasons_against(sites) if len(usable) < len(sites) else []
    lone = 0
    if limits.symmetric and len(usable):
        lone = int(np.sum(KDTree(usable).query(usable * MIRROR)[0] >= SAME_PLACE))
        reasons += [f"{lone} with no usable mirror image"] * bool(lone)
    text = f"The site list rules out all of the heat shield but {len(sites)} sites"
    if reasons:
        text += f", of which {len(usable) - lone} can be used: {', '.join(reasons)}"
    return {
        "kind": "sites",
        "key": "ports.sites",
        "share": 1.0,
        "share_within_max_radius": 1.0,
        "sites": len(sites),
        "usable_sites": len(usable) - lone,
        "text": f"{text}.",
    }


def _by_nose(forebody: Forebody, limits: Limits) -> dict[str, Any]:
    whole = left = limits.face
    parts = []
    for area in limits.areas:
        lost, left = (left - area.allowed).area / whole.area, left & area.allowed
        parts += [f"{_percent(lost)} is {area.label}"] * (lost > 0.001)
    length, width, height = size_of(forebody)
    text = f"The nose is {length:.4g} m long, {width:.4g} m wide and {height:.4g} m high."
    if forebody.mesh:
        text += f" {forebody.mesh.in_words}"
    if parts:
        text += f" Of its face, {'; '.join(parts)}."
    share = 1 - left.area / whole.area
    return {
        "kind": "nose",
        "key": "vehicle",
        "share": share,
        "share_within_max_radius": share,
        "text": text,
    }


def ruled_out(case: Case) -> list[dict[str, Any]]:
    """The share of the face that is ruled out by the nose itself, and by each map, zone and list.

    Areas are as seen from ahead, and each limit is taken alone, so shares may overlap.
    """
    limits = case.limits
    return [
        *([_by_nose(case.model.forebody, limits)] if limits.areas else []),
        *(_by_map(each, number, limits) for number, each in enumerate(limits.maps, 1)),
        *(_by_zone(each, number, limits) for number, each in enumerate(limits.zones, 1)),
        *([_by_sites(limits, limits.sites.ports)] if limits.sites else []),
    ]
