"""Cart3D's annotated triangulations: counts, nodes, triangles, components, then nodal scalars."""

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request

from .wall import Wall, Zones, check_zones, in_metres, node_indices, numbers_in


def read_triq(text: str, request: Request, zones: Zones) -> Wall:
    """An ASCII .triq, whose first scalar is Cp. `zones` are component numbers."""
    if "cp" not in request.required:
        raise InputError('a .triq file is read for its Cp. Set surface.quantity = "cp".')
    first, _, rest = text.lstrip().partition("\n")
    counts = first.split()
    if len(counts) != 3 or not all(c.isdecimal() and len(c) < 10 and int(c) for c in counts):
        raise InputError(
            "line 1 should count the nodes, triangles and scalars. Give Cart3D's "
            "Components.i.triq, which has the solution."
        )
    nodes, triangles, scalars = map(int, counts)
    numbers = numbers_in(rest)
    ends = np.cumsum([3 * nodes, 3 * triangles, triangles, scalars * nodes])
    if len(numbers) != ends[-1]:
        raise InputError(
            f"{len(numbers)} numbers, but line 1 calls for {ends[-1]}. The file may be cut off: "
            "copy it again."
        )
    points, faces, components, values = np.split(numbers, ends[:-1])
    check_zones(
        zones, [int(c) for c in np.unique(components[np.isfinite(components)])], "component"
    )
    corners = node_indices(faces, nodes).reshape(-1, 3)
    used = np.unique(corners[np.isin(components, zones)] if zones else corners)
    points = in_metres(points.reshape(-1, 3)[used], request)
    return Wall(points, {"cp": values[::scalars][used]}, points)
