"""Columns of NASA's Global Reference Atmospheric Models, whose units are in their manuals."""

from collections.abc import Sequence

# Each header's quantity and unit. HgtSFCM is above the local ground, so it is no altitude.
_MARS = {
    "hgtmola": ("altitude", "km"),
    "hgtelps": ("altitude", "km"),
    "hgtgrph": ("altitude", "km"),
    "hgtsfcm": ("", "km"),
    "denkgm3": ("density", "kg/m3"),
    "denkgkm3": ("density", "kg/km3"),
    "temp": ("temperature", "K"),
}
_EARTH = {
    "hgtkm": ("altitude", "km"),
    "densmean": ("density", "kg/m3"),
    "tmean": ("temperature", "K"),
}


def gram_columns(header: Sequence[str]) -> dict[int, tuple[str, str]]:
    """The quantity and unit of each known column, if the header is Mars-GRAM's or Earth-GRAM's.

    It takes the model's own names for both height and density to tell, since Temp says nothing.
    """
    for known in (_MARS, _EARTH):
        found = {i: known[cell.lower()] for i, cell in enumerate(header) if cell.lower() in known}
        units = {unit for _, unit in found.values()}
        if "km" in units and units & {"kg/m3", "kg/km3"}:
            return found
    return {}
