"""Axisymmetric heat shields. The nose is the origin and x points forward, so x ≤ 0 on them."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import InputError
from fadsopt.runtime import pytree

Ports = Float[Array | np.ndarray, "port 2"]
"""Positions (y, z) in metres, projected along the axis."""


def _unit_normals(across: Float[Array, "port 2"]) -> Float[Array, "port 3"]:
    along = jnp.sqrt(jnp.maximum(1 - jnp.sum(across * across, -1, keepdims=True), 1e-12))
    return jnp.concatenate([along, across], axis=-1)


@pytree
class SphereCone:
    """A spherical nose, a cone and a rounded shoulder that ends at `radius`.

    In a spherical section, like Apollo's, the nose meets the shoulder: the cone has no length.
    """

    radius: float
    nose_radius: float
    half_angle: float
    shoulder_radius: float

    @classmethod
    def from_dimensions(
        cls,
        diameter_m: float,
        nose_radius_m: float,
        cone_half_angle_deg: float,
        shoulder_radius_m: float,
    ) -> "SphereCone":
        """Build from a case file's keys, or raise `InputError` if no such shape exists."""
        if not (min(diameter_m, nose_radius_m, cone_half_angle_deg) > 0 <= shoulder_radius_m):
            raise InputError("the diameter, nose radius and cone half angle must be positive.")
        if not cone_half_angle_deg < 90:
            raise InputError("cone_half_angle_deg must be below 90; MSL's is 70.")
        shape = cls(
            diameter_m / 2, nose_radius_m, math.radians(cone_half_angle_deg), shoulder_radius_m
        )
        if shape.nose_edge > shape.shoulder_edge or shoulder_radius_m >= shape.radius:
            raise InputError(
                f"the nose ends at radius {shape.nose_edge:.3f} m and the shoulder starts at "
                f"{shape.shoulder_edge:.3f} m, which leaves no cone. Reduce nose_radius_m or "
                "shoulder_radius_m, or raise diameter_m."
            )
        return shape

    @classmethod
    def spherical_section(
        cls, diameter_m: float, nose_radius_m: float, shoulder_radius_m: float
    ) -> "SphereCone":
        """Build from a case file's keys, or raise `InputError` if no such shape exists."""
        radius = diameter_m / 2
        if not nose_radius_m >= radius > shoulder_radius_m >= 0:
            raise InputError(
                "without cone_half_angle_deg the shape is a spherical section, whose nose_radius_m "
                "is at least half of diameter_m and whose shoulder_radius_m is less. For a "
                "sphere-cone, add cone_half_angle_deg."
            )
        tangent = math.acos((radius - shoulder_radius_m) / (nose_radius_m - shoulder_radius_m))
        return cls(radius, nose_radius_m, tangent, shoulder_radius_m)

    @property
    def has_cone(self) -> bool:
        return self.shoulder_edge - self.nose_edge > 1e-12 * self.radius

    def dimensions(self) -> dict[str, float]:
        """The inverse of `from_dimensions`, or of `spherical_section`."""
        angle = round(math.degrees(self.half_angle), 10)
        return {
            "diameter_m": 2 * self.radius,
            "nose_radius_m": self.nose_radius,
            **({"cone_half_angle_deg": angle} if self.has_cone else {}),
            "shoulder_radius_m": self.shoulder_radius,
        }

    @property
    def nose_edge(self) -> float:
        """The radius of the sphere-cone junction."""
        return self.nose_radius * math.cos(self.half_angle)

    @property
    def shoulder_edge(self) -> float:
        """The radius at which the shoulder starts."""
        return self.radius - self.shoulder_radius * (1 - math.cos(self.half_angle))

    def meridian(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Axial position and cone angle (between the normal and +x) at radii `r`."""
        nose = np.arcsin(np.minimum(r, self.nose_edge) / self.nose_radius)
        angle = np.arcsin(np.minimum(self._sine(r, np), 1))
        flank = np.clip(r, self.nose_edge, self.shoulder_edge) - self.nose_edge
        x = self.nose_radius * (np.cos(nose) - 1) - flank / math.tan(max(self.half_angle, 1e-6))
        return x + self.shoulder_radius * (np.cos(angle) - np.cos(nose)), angle

    def normals(self, ports: Ports) -> Float[Array, "port 3"]:
        """Outward unit normals, with finite gradients on the nose."""
        squared = jnp.sum(ports * ports, axis=-1, keepdims=True)
        edge = self.nose_radius * jnp.cos(self.half_angle)
        # sin θ / r is constant over the nose, so any radius there serves, and 0 is avoided.
        r = jnp.sqrt(jnp.where(squared < edge**2, (edge / 2) ** 2, squared))
        across = ports * self._sine(r, jnp) / r
        return _unit_normals(across)

    def _sine(self, r: Any, xp: Any) -> Any:
        flank = xp.cos(self.half_angle)
        shoulder = 1 - (self.radius - r) / xp.maximum(self.shoulder_radius, 1e-12)
        return xp.maximum(xp.minimum(r / self.nose_radius, flank), shoulder)

    def scaled(self, factor: float) -> "SphereCone":
        return SphereCone(
            self.radius * factor,
            self.nose_radius * factor,
            self.half_angle,
            self.shoulder_radius * factor,
        )


@pytree
class Profile:
    """Any axisymmetric forebody, as x and cone angle at increasing radii from 0 to the rim."""

    r: np.ndarray
    x: np.ndarray
    cone_angle: np.ndarray

    @property
    def radius(self) -> float:
        return self.r[-1]

    def meridian(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Axial position and cone angle (between the normal and +x) at radii `r`."""
        return np.interp(r, self.r, self.x), np.interp(r, self.r, self.cone_angle)

    def normals(self, ports: Ports) -> Float[Array, "port 3"]:
        """Outward unit normals, with finite gradients on the nose."""
        squared = jnp.sum(ports * ports, axis=-1, keepdims=True)
        r = jnp.sqrt(jnp.maximum(squared, self.r[1] ** 2))
        return _unit_normals(ports * jnp.interp(r, self.r, jnp.sin(self.cone_angle)) / r)

    def scaled(self, factor: float) -> "Profile":
        return Profile(self.r * factor, self.x * factor, self.cone_angle)


Forebody = SphereCone | Profile


def same_shape(first: Forebody, second: Forebody) -> bool:
    """Whether one is the other at some scale.

    Two sphere-cones agree within 1% in their radius ratios and 0.1° in angle. A measured profile
    agrees within 0.3% of the radius in x, out to 95% of it, where x is still well defined.
    """
    second = second.scaled(first.radius / second.radius)
    if isinstance(first, SphereCone) and isinstance(second, SphereCone):
        return (
            math.isclose(first.nose_radius, second.nose_radius, rel_tol=0.01)
            and math.isclose(first.shoulder_radius, second.shoulder_radius, rel_tol=0.01)
            and abs(first.half_angle - second.half_angle) <= math.radians(0.1)
        )
    r = np.linspace(0, 0.95 * first.radius, 100)
    return bool(np.abs(first.meridian(r)[0] - second.meridian(r)[0]).max() <= 0.003 * first.radius)
