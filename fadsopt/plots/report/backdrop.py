"""The heat shield as SVG paths, in units that give a probe the same detail as a capsule."""

from collections.abc import Iterable
from typing import Any

import contourpy
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from fadsopt.physics.geometry.area import barred_rings
from fadsopt.physics.geometry.forebody import size_of
from fadsopt.placement.scene import Scene
from fadsopt.plots.layout import CP_COLOURS, MAP_COLOURS, cp_levels, scale_bar

_RADIUS = 200


def backdrop(scene: Scene) -> dict[str, Any]:
    """Lengths are in the drawing's units, of which there are `perMetre` to a metre."""
    radius = float(scene.forebody.radius)
    scale = _RADIUS / radius

    def points(array: np.ndarray) -> str:
        return " ".join(map(str, (scale * np.asarray(array, float)).round(1).ravel().tolist()))

    def path(rings: Iterable[np.ndarray]) -> str:
        return "".join(f"M{points(ring)}Z" for ring in rings)

    levels = cp_levels(scene)
    contours = contourpy.contour_generator(scene.y, scene.z, scene.cp, fill_type="OuterOffset")
    bands = []
    for index, level in enumerate([scene.cp.min() - 1, *levels[1:-1]]):
        rings = (
            ring
            for outline, offsets in zip(*contours.filled(level, np.inf), strict=True)
            for ring in np.split(np.asarray(outline), offsets[1:-1])
        )
        colour = to_hex(colormaps[CP_COLOURS](0.05 + 0.6 * index / len(levels)))
        bands.append({"path": path(rings), "colour": colour})
    length, label = scale_bar(radius)
    return {
        "radius": _RADIUS,
        "perMetre": scale,
        "diameter": size_of(scene.forebody)[1],
        "outline": path([scene.forebody.outline]),
        "barred": path(barred_rings(scene.areas, scene.forebody.outline) if scene.areas else ()),
        "limit": scale * scene.max_radius,
        "bar": {"length": scale * length, "label": label},
        "bands": bands,
        "zones": [points(zone) for zone in scene.zones],
        "sites": {"path": path(scene.sites), "count": len(scene.sites)},
        "maps": [
            {
                "label": limit.label,
                "path": path(limit.rings),
                "colour": MAP_COLOURS[index % len(MAP_COLOURS)],
            }
            for index, limit in enumerate(scene.maps)
        ],
        "track": points(scene.track),
        "caption": f"Cp from {levels[0]:g} (light) to {levels[-1]:g} (dark) at {scene.caption}",
    }
