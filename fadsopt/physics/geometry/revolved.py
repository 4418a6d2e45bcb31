"""Axisymmetric forebodies: a sphere-cone, or any profile."""

import math
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import InputError
from fadsopt.runtime import pytree, static

Ports = Float[Array | np.ndarray, "port 2"]
"""Positions (y, z) in metres, as seen from ahead."""

_STATIONS, _RAYS = 300, 360


class Revolved:
    """What makes a `Forebody` of a shape that has a `radius` and a `meridian`."""

    true_distances: bool
    usual_reach = 2.0 / 2.25  # the thesis's 2 m on MSL, which keeps ports off the shoulder
    areas, mesh = (), None

    @property
    def revolved(self: Any) -> "RoundShape":
        return self

    @property
    def junctions(self) -> np.ndarray:
        return np.empty(0)

    def axial(self: Any, ports: Ports) -> Float[Array, " port"]:
        return self.meridian(jnp.sqrt(jnp.sum(ports * ports, axis=-1) + 1e-30), jnp)[0]

    def surface(self: Any, ports: Ports) -> tuple[np.ndarray, np.ndarray]:
        radius = np.hypot(*ports.T)
        x, cone = self.meridian(radius)
        outward = ports / np.maximum(radius, 1e-300)[:, None]
        normals = np.column_stack([np.cos(cone), np.sin(cone)[:, None] * outward])
        return np.column_stack([x, ports]), normals

    def reach(self: Any, clock: np.ndarray) -> np.ndarray:
        return np.full(len(clock), float(self.radius))

    def covers(self: Any, ports: Ports) -> np.ndarray:
        return np.asarray(np.hypot(*ports.T) <= self.radius)

    @property
    def outline(self: Any) -> np.ndarray:
        clock = np.linspace(0, 2 * np.pi, _RAYS + 1)
        return np.asarray(self.radius * np.column_stack([np.sin(clock), np.cos(clock)]))

    @property
    def extents(self: Any) -> np.ndarray:
        # The stations crowd towards the rim, where the wall turns parallel to the axis.
        r = self.radius * np.sin(np.linspace(0, np.pi / 2, _STATIONS))
        r = np.union1d(r, self.junctions)
        return np.column_stack([self.meridian(r)[0], -r, r, -r, r])


def _unit_normals(across: Float[Array, "port 2"]) -> Float[Array, "port 3"]:
    along = jnp.sqrt(jnp.maximum(1 - jnp.sum(across * across, -1, keepdims=True), 1e-12))
    return jnp.concatenate([along, across], axis=-1)


@pytree
class SphereCone(Revolved):
    """A spherical nose, a cone and a rounded shoulder that ends at `radius`.

    In a spherical section, like Apollo's, the nose meets the shoulder: the cone has no length.
    """

    radius: float
    nose_radius: float
    half_angle: float
    shoulder_radius: float
    true_distances: bool = static(default=False)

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
    def in_words(self) -> str:
        return ", ".join(f"{key} = {value:g}" for key, value in self.dimensions().items())

    @property
    def nose_edge(self) -> float:
        """The radius of the sphere-cone junction."""
        return self.nose_radius * math.cos(self.half_angle)

    @property
    def shoulder_edge(self) -> float:
        """The radius at which the shoulder starts."""
        return self.radius - self.shoulder_radius * (1 - math.cos(self.half_angle))

    @property
    def junctions(self) -> np.ndarray:
        radii = np.array([self.nose_edge, self.shoulder_edge][: 1 + self.has_cone])
        return radii[radii < self.radius * (1 - 1e-9)]

    def meridian(self, r: Any, xp: Any = np) -> tuple[Any, Any]:
        """Axial position and cone angle (between the normal and +x) at radii `r`."""
        cosine = xp.cos(self.half_angle)
        start, end = self.nose_radius * cosine, self.radius - self.shoulder_radius * (1 - cosine)
        nose = xp.arcsin(xp.minimum(r, start) / self.nose_radius)
        angle = xp.arcsin(xp.minimum(self._sine(r, xp), 1))
        flank = (xp.clip(r, start, end) - start) / xp.tan(xp.maximum(self.half_angle, 1e-6))
        x = self.nose_radius * (xp.cos(nose) - 1) - flank
        return x + self.shoulder_radius * (xp.cos(angle) - xp.cos(nose)), angle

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
        return replace(
            self,
            radius=self.radius * factor,
            nose_radius=self.nose_radius * factor,
            shoulder_radius=self.shoulder_radius * factor,
        )


@pytree
class Profile(Revolved):
    """Any axisymmetric forebody, as x and cone angle at increasing radii from 0 to the rim."""

    r: np.ndarray
    x: np.ndarray
    cone_angle: np.ndarray
    true_distances: bool = static(default=False)
    in_words = "the profile that is stored in it"

    @property
    def radius(self) -> float:
        return self.r[-1]

    def meridian(self, r: Any, xp: Any = np) -> tuple[Any, Any]:
        """Axial position and cone angle (between the normal and +x) at radii `r`."""
        return xp.interp(r, self.r, self.x), xp.interp(r, self.r, self.cone_angle)

    def normals(self, ports: Ports) -> Float[Array, "port 3"]:
        """Outward unit normals, with finite gradients on the nose."""
        squared = jnp.sum(ports * ports, axis=-1, keepdims=True)
        r = jnp.sqrt(jnp.maximum(squared, self.r[1] ** 2))
        return _unit_normals(ports * jnp.interp(r, self.r, jnp.sin(self.cone_angle)) / r)

    def scaled(self, factor: float) -> "Profile":
        return replace(self, r=self.r * factor, x=self.x * factor)


RoundShape = SphereCone | Profile


def same_proportions(first: RoundShape, second: RoundShape) -> bool:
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
