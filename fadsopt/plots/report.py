"""A self-contained HTML report. Users' text reaches the page only as data, never as markup."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import contourpy
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from fadsopt.placement.scene import Scene

from .front import LABELS
from .layout import CP_COLOURS, cp_levels

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline';
  script-src 'sha256-{digest}'">
<title>fadsopt report</title>
<style>{style}</style>
</head>
<body>
<main id="report"><noscript>This report needs JavaScript. The same figures are in result.json and
the CSV files beside it.</noscript></main>
<script id="data" type="application/json">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def _backdrop(scene: Scene) -> dict[str, Any]:
    levels = cp_levels(scene)
    contours = contourpy.contour_generator(scene.y, scene.z, scene.cp, fill_type="OuterOffset")
    bands = []
    for index, level in enumerate(levels[:-1]):
        rings = [
            ring
            for points, offsets in zip(*contours.filled(level, np.inf), strict=True)
            for ring in np.split(np.asarray(points), offsets[1:-1])
        ]
        path = "".join(f"M{' '.join(map(str, ring.round(3).ravel().tolist()))}Z" for ring in rings)
        colour = to_hex(colormaps[CP_COLOURS](0.05 + 0.6 * index / len(levels)))
        bands.append({"path": path, "colour": colour})
    return {
        "radius": float(scene.forebody.radius),
        "limit": scene.max_radius,
        "bands": bands,
        "zones": [zone.round(4).tolist() for zone in scene.zones],
        "track": scene.track.round(3).tolist(),
        "caption": f"Cp from {levels[0]:g} (light) to {levels[-1]:g} (dark) at {scene.caption}",
    }


def report_html(content: Mapping[str, Any], scene: Scene, picture: bytes | None = None) -> str:
    """`content` holds built-in types only; report.js shows what it needs. `picture` is a PNG."""
    data = {**content, "scene": _backdrop(scene), "labels": LABELS}
    if picture:
        data["picture"] = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    script, style = (
        files(__package__).joinpath(f"report.{kind}").read_text("utf-8") for kind in ("js", "css")
    )
    return _PAGE.format(
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
        script=script,
        # With no "<" left, nothing in the data can end its element.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )
