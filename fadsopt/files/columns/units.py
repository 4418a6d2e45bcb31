"""The units that a header may name, and the conversions between them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fadsopt.files.text import visible

_FOOT, _POUND, _GRAVITY = Fraction("0.3048"), Fraction("0.45359237"), Fraction("9.80665")
_INCH, _SLUG, _MILLI = _FOOT / 12, _POUND * _GRAVITY / _FOOT, Fraction(1, 1000)
_RADIAN, _RANKINE = Fraction(180 / math.pi), Fraction(5, 9)
_MERCURY = Fraction("13.5951") * _GRAVITY  # the conventional millimetre, in pascals

# Each unit's spellings, as `_spelling` leaves them, and its size.
_SIZES: dict[str, dict[str, Fraction | int]] = {
    "length": {
        "m meter meters metre metres": 1,
        "mm millimeter millimeters millimetre millimetres": _MILLI,
        "cm": 10 * _MILLI,
        "km kilometer kilometers kilometre kilometres": 1000,
        "in inch inches": _INCH,
        "ft foot feet": _FOOT,
    },
    "time": {
        "s sec secs second seconds": 1,
        "ms msec millisecond milliseconds": _MILLI,
        "us μs usec microseconds": _MILLI**2,
        "min minutes": 60,
    },
    "pressure": {
        "pa pascal pascals nm2": 1,
        "hpa mbar": 100,
        "kpa": 1000,
        "MPa": 10**6,
        "mPa": _MILLI,
        "bar": 10**5,
        "atm": 101325,
        "torr": Fraction(101325, 760),
        "psf psfa lbfft2 lbft2": _POUND * _GRAVITY / _FOOT**2,
        "psi psia lbfin2 lbin2": _POUND * _GRAVITY / _INCH**2,
    },
    "angle": {"deg degree degrees": 1, "rad radian radians": _RADIAN, "mrad": _RADIAN * _MILLI},
    "angular rate": {"degs degsec dps": 1, "rads radsec": _RADIAN},
    "speed": {"ms msec mps": 1, "kms kmsec": 1000, "fts ftsec fps": _FOOT},
    "acceleration": {"ms2 msec2 mss mps2": 1, "kms2": 1000, "fts2 ftsec2": _FOOT, "g": _GRAVITY},
    "density": {
        "kgm3": 1,
        "gcm3": 1000,
        "slugft3 slugsft3": _SLUG / _FOOT**3,
        "lbmft3 lbft3": _POUND / _FOOT**3,
    },
    "temperature": {"k kelvin degk": 1, "degr r": _RANKINE, "degc c": 1, "degf f": _RANKINE},
    "mass": {"kg": 1, "lbm lb": _POUND, "slug": _SLUG},
    "area": {"m2": 1, "cm2": 100 * _MILLI**2, "ft2": _FOOT**2, "in2": _INCH**2},
    "percentage": {"percent pct %": 1},
}
# A column in one of these gives way to a column of the same quantity in a unit above. Loggers
# write time_ns beside time_s, and it is then often only the part after the whole seconds.
_RARE_SIZES: dict[str, dict[str, Fraction | int]] = {
    "length": {"kft": 1000 * _FOOT, "nmi": 1852},
    "time": {"ns nsec nanosec nanosecond nanoseconds": _MILLI**3, "h hr hour hours": 3600},
    "pressure": {
        "mmhg": _MERCURY,
        "inhg": _MERCURY * _INCH / _MILLI,
        "knm2": 1000,
        "dyncm2 dynescm2": Fraction(1, 10),
    },
    "angular rate": {"rpm": 6, "degh deghr": Fraction(1, 3600), "mrads": _RADIAN * _MILLI},
    "speed": {"kmh kmhr kph": Fraction(1000, 3600), "kt kts knot knots": Fraction(1852, 3600)},
    "acceleration": {"mg": _GRAVITY * _MILLI},
    "density": {"kgkm3": _MILLI**3, "gm3": _MILLI},
}
_LOOK_ALIKES = str.maketrans("º˚∘⁄∕⋅∙×‐‑–", "°°°//···---")
_ZEROS = {"degc": 273.15, "degf": 459.67 * 5 / 9}
_SUFFIXES = {
    "length": "m mm km",
    "time": "s",
    "pressure": "pa",
    "angle": "deg rad",
    "angular rate": "degs rads",
    "speed": "ms",
    "acceleration": "ms2",
    "density": "kgm3",
    "temperature": "k",
    "mass": "kg",
    "area": "m2",
    "percentage": "percent",
}
_REFUSED = {
    "mpa": "could be mPa or MPa. Write it in that letter case",
    **dict.fromkeys(
        ("psig", "psid", "psfg", "psfd", "barg", "kpag", "pag"),
        "is a gauge or differential pressure. Give absolute pressures",
    ),
}


@dataclass(frozen=True)
class Unit:
    """A value v in this unit is size · v + zero in its dimension's first unit."""

    size: Fraction = Fraction(1)
    zero: float = 0.0

    def convert(self, values: np.ndarray, to: "Unit") -> np.ndarray:
        if self == to:
            return values
        # Dividing last makes 1400 mm exactly the 1.4 m of a file in metres.
        ratio = self.size / to.size
        scaled = values * float(ratio.numerator) / float(ratio.denominator)
        return scaled + (self.zero - to.zero) / float(to.size)


_UNITS = {
    dimension: {
        spelling: Unit(Fraction(size), _ZEROS.get(spellings.split()[0], 0.0))
        for spellings, size in (sizes | _RARE_SIZES.get(dimension, {})).items()
        for spelling in spellings.split()
    }
    for dimension, sizes in _SIZES.items()
}
_UNITS[""] = dict.fromkeys(("", "1", "nd", "none", "dimensionless"), Unit())


def _spelling(text: str) -> str:
    """m/s², m s^-2 and M_S2 all become ms2."""
    text = unicodedata.normalize("NFKC", visible(text).translate(_LOOK_ALIKES)).replace("°", "deg")
    text = re.sub(r"[-−]1\b|(?<![a-z])per(?![a-z])|[-−\s_/^*.·()\[\]{}]", "", text)
    return text if text in ("MPa", "mPa") else text.lower()


def find_unit(text: str, dimension: str) -> Unit | None:
    """The unit that `text` names. The dimension tells m/s from milliseconds."""
    return _UNITS[dimension].get(_spelling(text))


def metres_in(length_unit: str) -> float:
    return float((find_unit(length_unit, "length") or Unit()).convert(np.ones(1), Unit())[0])


def is_unit(text: str) -> bool:
    return any(find_unit(text, dimension) for dimension in _SIZES)


def is_rare(text: str, dimension: str) -> bool:
    """Whether a column in this unit gives way to one in a commoner unit."""
    return any(_spelling(text) in group.split() for group in _RARE_SIZES.get(dimension, ()))


def is_refused(text: str) -> bool:
    """Whether this is plainly a unit, but not one that can be converted."""
    return _spelling(text) in _REFUSED


def unit_fault(text: str, dimension: str) -> str:
    """Why `find_unit` found nothing, and the remedy."""
    if is_refused(text):
        return f"{text!r} {_REFUSED[_spelling(text)]}"
    if not dimension:
        return f"{text!r} cannot be the unit of a pure number. Remove it"
    sizes = _SIZES[dimension] | _RARE_SIZES.get(dimension, {})
    known = ", ".join(spellings.split()[0] for spellings in sizes)
    return f"{text!r} is not a known unit of {dimension}. Use one of {known}"


def split_name(name: str) -> tuple[str, str, str]:
    """The quantity, unit and dimension in one of fadsopt's own column names."""
    stem, _, suffix = name.rpartition("_")
    for dimension, suffixes in _SUFFIXES.items():
        if stem and suffix in suffixes.split():
            return stem, suffix, dimension
    return name, "", ""
