"""A layout as holes to drill, with what its reader must be told."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import Layout

MILLIMETRES = 1000.0
"""In a metre."""

# Every file says this. It has no comma and only ASCII, so that any reader of CSV gets it whole.
AXES = (
    "Right-handed body axes from the nose tip: +x forward out of the shield; +y to the "
    "vehicle's right; +z down."
)
SIDES = (
    "Seen from the front (outside) with +z down: +y is on your LEFT. Seen from behind (inside): "
    "+y is on your right."
)

_VERDICT_HEADS = {
    "missed": "NOT MET",
    "tie": "Too close to call",
    "met": "Met",
    "not judged": "Not judged",
}


@dataclass(frozen=True, eq=False)
class HolePattern:
    """`case` names the case, and `design` says which of its layouts this is.

    `meets_goals` is None where the result does not record it. `requirements` has a design's verdict
    on each. `position_errors` are each port's 1σ in metres, if they are known.
    """

    layout: Layout
    forebody: Forebody
    case: str
    design: str
    objective: str
    score: float | None
    meets_goals: bool | None
    violations: tuple[str, ...]
    warnings: tuple[str, ...]
    origin: str = ""
    requirements: Mapping[str, str] = field(default_factory=dict)
    date: str = ""
    position_errors: tuple[float, ...] = ()

    def in_millimetres(self) -> tuple[np.ndarray, np.ndarray]:
        """Each hole's centre on the outer surface, and its outward unit normal."""
        points, normals = self.forebody.surface(self.layout.ports)
        return MILLIMETRES * points, normals

    def columns(self) -> dict[str, np.ndarray]:
        """The drill table's numbers. The clock angle runs from +z towards +y."""
        points, normals = self.in_millimetres()
        _, y, z = points.T
        return {
            **dict(zip(("x_mm", "y_mm", "z_mm"), points.T, strict=True)),
            **dict(zip(("nx", "ny", "nz"), normals.T, strict=True)),
            "radius_mm": np.hypot(y, z),
            "clock_deg": np.degrees(np.arctan2(y + 0.0, z + 0.0)).round(9) % 360,
            "cone_deg": np.degrees(np.arctan2(np.hypot(*normals.T[1:]), normals[:, 0])),
        }

    def in_mesh(self) -> dict[str, np.ndarray]:
        """The same holes in the axes and the unit of the nose's mesh file, if it has one."""
        if not (mesh := self.forebody.mesh):
            return {}
        points, normals = (each @ mesh.axes for each in self.forebody.surface(self.layout.ports))
        names = (f"mesh_{part}{axis}" for part in ("", "n") for axis in "xyz")
        return dict(zip(names, [*((points + mesh.tip) / mesh.metres).T, *normals.T], strict=True))

    @property
    def rating(self) -> str:
        if self.score is None:
            return "No score."
        goals = {None: "", True: " Meets the goals.", False: " MISSES a goal."}[self.meets_goals]
        return f"Score {self.score:.4g} ({self.objective}; lower is better).{goals}"

    @property
    def falls_short(self) -> bool:
        return self.meets_goals is False or bool(set(self.requirements.values()) - {"met"})

    @property
    def achieved(self) -> str:
        """Which requirements are met. That has nothing to do with the limits on the ports."""
        verdicts = self.requirements or {
            "the goals": {None: "not judged", True: "met", False: "missed"}[self.meets_goals],
            "faults": "not judged",
        }
        groups = {
            head: [name for name, found in verdicts.items() if found == verdict]
            for verdict, head in _VERDICT_HEADS.items()
        }
        return " ".join(f"{head}: {', '.join(names)}." for head, names in groups.items() if names)

    @property
    def limits(self) -> str:
        return "broken. NOT FEASIBLE: DO NOT DRILL." if self.violations else "kept."

    @property
    def tolerance(self) -> str:
        """The position error that the design assumed, by class of transducer if they differ."""
        if not self.position_errors:
            return "Position tolerance: the result does not say what the design assumed."
        sizes = dict(zip(self.layout.transducers, self.position_errors, strict=True))
        if not any(sizes.values()):
            return "Position tolerance: the design assumed exact holes. State sensor.position_mm."
        words = {
            kind: f"{MILLIMETRES * size:.3g} mm at 1 sigma (+/-{3e3 * size:.3g} mm at 3 sigma)"
            for kind, size in sizes.items()
        }
        same = len(set(words.values())) == 1
        text = min(words.values()) if same else "; ".join(f"{k}: {v}" for k, v in words.items())
        way = "each way along the surface" if self.forebody.true_distances else "in y and in z"
        return f"Position tolerance that the design assumed, {way}: {text}."

    @property
    def provenance(self) -> str:
        return f"Exported on {self.date} from {self.origin}."

    @property
    def status(self) -> str:
        """Whether there is a reason not to drill, in a few words."""
        count = len(self.warnings)
        verdict = "NOT FEASIBLE: DO NOT DRILL." if self.violations else "Feasible."
        return f"{verdict} {count} warning{'s' * (count > 1)}." if count else verdict

    @property
    def doubts(self) -> list[str]:
        broken = [f"NOT FEASIBLE: {violation}." for violation in self.violations]
        return broken + [f"Warning: {warning}" for warning in self.warnings]

    @property
    def summary(self) -> list[str]:
        return [f"{self.design}, for {self.case}.", f"{self.rating} {self.status}"]
