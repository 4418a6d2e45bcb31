"""From a case's [ports] table, and the site and map files that it names, to its `Limits`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER, Layout
from fadsopt.placement.region.limits import MIRROR, SAME_PLACE, Limits
from fadsopt.placement.region.maps import SurfaceMap
from fadsopt.placement.region.surface import behind_forebody, share_interleaved
from fadsopt.placement.region.zones import Zone, covered_share

from .columns.reader import Columns, read_columns
from .columns.surface_points import axial_positions, is_axial, masked_rows
from .layout import layout_of, layout_table, require_on_shield
from .schemas.case import MapSection, PortsSection

_MOST_SITES = 20_000
# Of the radius limit. A map on a polar grid is a polygon, and need not reach the very rim.
_COVERED = 0.98
# A hole in a map is wider than this share of the radius limit, and this many of its usual gaps.
_HOLE, _HOLE_GAPS = 0.15, 6.0
_PLACEHOLDERS, _HUGE = (-999, -999.9, -9999, -99999, -999999), 1e30


def _read_sites(path: Path, forebody: Forebody) -> Layout:
    from scipy.spatial import KDTree

    columns = layout_table(path)
    if len(columns) > _MOST_SITES:
        raise InputError(
            f"{columns.path}: {len(columns)} sites, and the limit is {_MOST_SITES}. So many are as "
            "good as a free search: remove ports.sites."
        )
    sites = layout_of(columns, "site")
    if (x := axial_positions(path, columns, {})) is not None:
        behind = behind_forebody(x, sites.ports, forebody, np.ones(len(x), bool))
        if behind.any():
            warn(
                f"{columns.path}: {behind.sum()} sites are not used, because their x puts them on "
                f"the backshell. The first is {sites.names[behind.argmax()]}."
            )
            columns = columns.only(~behind)
            sites = replace(layout_of(columns, "site"), names=tuple(compress(sites.names, ~behind)))
    require_on_shield(sites, forebody, columns.path, "site")
    if twins := KDTree(sites.ports).query_pairs(SAME_PLACE):
        first, second = min(twins)
        raise columns.error(second, f"this site is on {columns.row_name(first)} too. Remove one.")
    if set(sites.transducers) != {DEFAULT_TRANSDUCER}:
        warn(
            f"{columns.path}: the transducer column is not used. The search chooses which sites "
            "get the classes of [[transducers]]."
        )
    return sites


def _map_rows(section: MapSection, path: Path, forebody: Forebody) -> tuple[Columns, str, int]:
    """The forebody's rows, with NaN for a void value; what voids them; and the count of others."""
    mapping = {key: header for key, header in section.columns.items() if not is_axial(key)}
    mapping["value"] = section.column
    columns = read_columns(path, ("y_m", "z_m", "value"), gaps=["value"], mapping=mapping)
    values = columns["value"]
    mask, masked = masked_rows(path, columns, values)
    voids = {
        f"are marked invalid by {mask}": masked,
        "are empty": np.isnan(values) & ~masked,
        "hold a placeholder such as -9999 or 1e30": _placeholders(values) & ~masked,
    }
    void = np.any(list(voids.values()), axis=0)
    why = " or ".join(cause for cause, rows in voids.items() if rows.any())
    if void.all():
        raise InputError(f"{columns.path}: all its points {why}. Export {section.column} again.")
    values[void], behind = np.nan, np.zeros(len(values), bool)
    if (x := axial_positions(path, columns, section.columns)) is not None:
        behind = behind_forebody(x, np.c_[columns["y_m"], columns["z_m"]], forebody, ~void)
    return columns.only(~behind), why, int(behind.sum())


def _placeholders(values: np.ndarray) -> np.ndarray:
    """-9999 and its like count only where no other value is near them."""
    odd = np.isin(values, _PLACEHOLDERS)
    apart = not (values[~odd] < _PLACEHOLDERS[0] / 2).any()
    return np.asarray((odd & apart) | (np.abs(values) >= _HUGE))


def _read_map(section: MapSection, folder: Path, forebody: Forebody) -> tuple[SurfaceMap, str]:
    """The map, and why some of its points have no value."""
    columns, why, hidden = _map_rows(section, folder / section.file, forebody)
    points, values = np.column_stack([columns["y_m"], columns["z_m"]]), columns["value"]
    radius = float(forebody.radius)
    order = np.argsort(np.isnan(values), kind="stable")  # of twins, one with a value is kept
    _, first, twin = np.unique(points[order] @ [1, 1j], return_index=True, return_inverse=True)
    first, twin = order[first], twin[np.argsort(order)]
    columns.require(
        ~(np.abs(values - values[first][twin]) > 1e-3 * (np.nanmax(values) - np.nanmin(values))),
        f"an earlier row has this position, with another {section.column}. Keep one value for "
        "each position: the forebody's, and its worst over the entry.",
    )
    points, values = points[first], values[first]
    if section.mirror:
        side = points[~np.isnan(values), 0]
        if side.min() < -SAME_PLACE and side.max() > SAME_PLACE:
            raise InputError(f"{columns.path}: it has both sides of y = 0. Remove mirror = true.")
        half = points[:, 0] * np.sign(side.sum()) >= -SAME_PLACE
        points, values = points[half], values[half]
        aside = np.abs(points[:, 0]) > SAME_PLACE
        points, values = np.vstack([points, points[aside] * MIRROR]), np.r_[values, values[aside]]
    valid = points[~np.isnan(values)]
    if len(valid) < 3 or np.linalg.matrix_rank(valid - valid[0], 1e-6 * radius) < 2:
        raise InputError(
            f"{columns.path}: its points lie on one line, so it does not cover the heat shield. "
            "Give values all over it."
        )
    if (reach := np.hypot(*points.T).max()) > 2.5 * radius:
        message = (
            f"{columns.path}: its points reach a radius of {reach:.3g} m, and the heat shield's is "
            f"{radius:g} m. Check the units of y and z."
        )
        if reach > 20 * radius:
            raise InputError(message)
        warn(message)
    least = -np.inf if section.least is None else section.least
    most = np.inf if section.most is None else section.most
    return SurfaceMap(section.column, points, values, least, most, hidden), why


def _probes(limits: Limits) -> np.ndarray:
    """The places that a map must cover: the fixed ports, and wherever a free one could go."""
    if limits.sites:
        points = limits.sites.ports
    else:
        radii, clock = np.meshgrid(np.linspace(0, 1, 40) ** 0.5, np.radians(np.arange(0, 360, 5)))
        rays = np.column_stack([np.sin(clock).ravel(), np.cos(clock).ravel()])
        points = _COVERED * limits.max_radius * radii.reshape(-1, 1) * rays.round(12)
    return np.vstack([limits.fixed, points[limits.allows(points)]])


def _require_covered(found: SurfaceMap, probes: np.ndarray, limits: Limits, place: str) -> None:
    gaps = found.nearest(probes)[0]
    # Sites may stand on the very points of a map, and then their own gaps say nothing of it.
    usual = max(np.median(gaps), found.spacing / 2)
    hole = max(_HOLE * limits.max_radius, _HOLE_GAPS * usual)
    if (bare := ~found.surrounds(probes) | (gaps > hole)).any():
        worst = np.argmax(np.where(bare, gaps, -1))
        side = found.points[:, 0]
        half = side.min() > -SAME_PLACE or side.max() < SAME_PLACE
        raise InputError(
            f"{place} does not cover the heat shield: a port could go at y = "
            f"{probes[worst, 0]:z.3g} m, z = {probes[worst, 1]:z.3g} m, and its nearest point is "
            f"{gaps[worst]:.2g} m away. "
            + "If it is one half of a symmetric map, add mirror = true. " * bool(half)
            + "Check its units, extend it, or keep ports away with max_radius_m or keep_out."
        )


def _why_idle(zone: Zone, radius: float) -> str:
    clearance = zone.clearance(np.zeros(2))
    if clearance < radius and not zone.shape().area:
        return "encloses no area, so it rules out nothing. Check its size and its corners' order."
    return (
        f"lies wholly off the heat shield, so it rules out nothing: it is {clearance:.4g} m from "
        f"the axis, and the shield reaches {radius:.4g} m. Check its units, which are metres "
        "and not millimetres or inches, and that y and z start from the axis."
    )


def _why_never_broken(found: SurfaceMap, radius: float) -> str:
    values = found.values[~np.isnan(found.values)]
    on_shield = values[np.hypot(*found.points[~np.isnan(found.values)].T) <= radius]
    low, high = (extreme(on_shield if len(on_shield) else values) for extreme in (np.min, np.max))
    span = f"rules out nothing: {found.name} runs from {low:.4g} to {high:.4g} on the heat shield"
    if -low > max(high, 0) and 0 < found.most < np.inf:
        return (
            f"{span}. {'All' if high < 0 else 'The largest of'} its values are negative, so most = "
            f"{found.most:g} can never bind. If the sign only gives a direction, as of heat into "
            f"the wall, change the column's sign or write least = {-found.most:g}."
        )
    return (
        f"{span}, and the limit forbids only {found.label}. Check the column, its sign, and that "
        "the limit is in the column's own unit. If they are right, the map is not needed."
    )


def _map_doubts(found: SurfaceMap, void: str, radius: float, limits: Limits) -> Iterator[str]:
    """`void` is why some of its points have no value."""
    if not found.broken_share(limits.face):
        yield _why_never_broken(found, radius)
    if void and (share := found.blank_share(limits.open_face(_COVERED))):
        yield (
            f"has no value on {100 * share:.2g}% of the area where ports could go, since points "
            f"there {void}. No port may stand in such a hole. To use that area, fill it in."
        )
    near = (np.hypot(*found.points.T) <= limits.max_radius) & ~np.isnan(found.values)
    points, sizes = found.points[near], np.abs(found.values[near])
    if len(np.unique(sizes)) <= 10:  # classes, such as kinds of tile, may jump about
        return
    zeros, others = sizes == 0, sizes[sizes > 0]
    if zeros.sum() > 1 and others.min() > np.median(others) / 4 and found.least <= 0 <= found.most:
        y, z = points[zeros.argmax()]
        yield (
            f"is exactly 0 at {zeros.sum()} points, such as y = {y:z.3g} m, z = {z:z.3g} m, and "
            "far from 0 at all others. If those are invalid points, as where a resampling missed "
            "the surface, they hide a hole and pass the limit. Leave their values empty."
        )
    one_sign = (found.values[near] > 0).all() or (found.values[near] < 0).all()
    if one_sign and len(sizes) >= 100 and share_interleaved(points, sizes) > 0.05:
        yield (
            "jumps about from point to point, as if it held two surfaces, such as the forebody and "
            "the backshell. Their values would be mixed. Keep only the heat shield's outer face, "
            "or add the column x_m, by which a backshell is left out."
        )


def read_limits(
    ports: PortsSection, forebody: Forebody, areas: tuple[Area, ...], source: Path
) -> Limits:
    """`areas` are what the shape and the pressure models leave. `source` is the case file."""
    radius = float(forebody.radius)
    max_radius = ports.max_radius_m or forebody.usual_reach * radius
    if max_radius > radius:
        raise InputError(
            f"{source}: ports.max_radius_m is {max_radius:g}, beyond the heat shield's radius of "
            f"{radius:g} m. Reduce it."
        )
    fixed = np.reshape(np.array(ports.fixed, float), (-1, 2))
    zones = tuple(zone.build() for zone in ports.keep_out)
    sites = _read_sites(source.parent / ports.sites, forebody) if ports.sites else None
    if sites and not ports.max_radius_m and (far := np.sum(np.hypot(*sites.ports.T) > max_radius)):
        warn(
            f"{source}: {far} of the {len(sites)} sites are not used, because they lie beyond "
            f"{max_radius:.3g} m, the default ports.max_radius_m. Set that key to choose the limit."
        )
    limits = Limits(
        max_radius, ports.min_spacing_m, ports.symmetric, fixed, zones, sites, (), areas, forebody
    )
    for number, zone in enumerate(zones, 1):
        if not covered_share(zone, limits.face):
            warn(f"{source}: keep_out zone {number} {_why_idle(zone, radius)}")
    maps, probes = [], _probes(limits) if ports.maps else fixed
    for number, section in enumerate(ports.maps, 1):
        place = f"{source}: ports.maps[{number}]: {section.file}"
        found, void = _read_map(section, source.parent, forebody)
        if len(probes):
            _require_covered(found, probes, limits, place)
        maps.append(found := found.trimmed())
        for doubt in _map_doubts(found, void, radius, limits):
            warn(f"{place} {doubt}")
    limits = replace(limits, maps=tuple(maps))
    names = tuple(f"fixed port {number + 1}" for number in range(len(fixed)))
    if broken := limits.violations(Layout(fixed, names)):
        raise InputError(f"{source}: ports.fixed: {broken[0]}. Move it, or relax that limit.")
    return limits
