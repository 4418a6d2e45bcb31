"""The world that the vehicle flies in, in SI units and radians: no sensor, file or search."""

from fadsopt import runtime  # noqa: F401  (float64)
