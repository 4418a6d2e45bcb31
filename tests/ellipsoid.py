"""An ellipsoid with three different axes: its mesh, and its exact flows. Its tip is the origin."""

from dataclasses import dataclass

import numpy as np
import trimesh
from scipy.special import elliprd

import fadsopt


def direction(alpha, beta):
    return np.array([np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)])


@dataclass
class Ellipsoid:
    axes: tuple = (0.5, 0.2, 0.12)

    def mesh(self, subdivisions=5):
        """5 gives 20,480 faces. It is turned first, so that no vertex is at the tip."""
        sphere = trimesh.creation.icosphere(subdivisions)
        turned = sphere.vertices @ trimesh.transformations.euler_matrix(0.3, 0.7, 1.1)[:3, :3]
        return trimesh.Trimesh((turned - [1, 0, 0]) * self.axes, sphere.faces, process=False)

    def points(self, ports):
        inside = 1 - np.sum((ports / self.axes[1:]) ** 2, axis=1)
        return np.column_stack([self.axes[0] * (np.sqrt(inside) - 1), ports])

    def normals(self, points):
        slopes = (points + np.array([self.axes[0], 0, 0])) / np.square(self.axes)
        return slopes / np.linalg.norm(slopes, axis=1, keepdims=True)

    def distances(self, points):
        scaled = points / self.axes + [1, 0, 0]
        return (np.sum(scaled**2, 1) - 1) / (2 * np.linalg.norm(scaled / self.axes, axis=1))

    def scattered(self, count, reach=0.9, seed=0):
        radius, turn = np.random.default_rng(seed).random((2, count))
        spots = reach * np.sqrt(radius) * np.exp(2j * np.pi * turn)
        return np.column_stack([spots.real, spots.imag]) * self.axes[1:]

    def potential(self, points, alpha, beta):
        """Incompressible Cp (Lamb, Hydrodynamics, 114)."""
        squares = np.square(self.axes)
        shape = 2 / 3 * np.prod(self.axes) * elliprd(*(np.roll(squares, k) for k in (1, 2, 0)))
        flow = 2 / (2 - shape) * direction(alpha, beta)
        return 1 - flow @ flow + (self.normals(points) @ flow) ** 2

    def newtonian(self, points, alpha, beta, peak=1.8):
        return peak * (self.normals(points) @ direction(alpha, beta)).clip(0) ** 2


def write_solutions(folder, points, cp, conditions, extra=""):
    """CSV files in mm, with x aft, z up and the tip off the origin; and their manifest."""
    lines = [
        '[surface]\nforward = "-x"\ndown = "-z"\nlength_unit = "mm"\n[gas]\ngamma = 1.4',
        extra,
    ]
    for number, (mach, alpha, beta) in enumerate(conditions):
        values = cp(points, *np.radians([alpha, beta]))
        rows = np.column_stack([1000 * points * [-1, 1, -1] + [40, 0, 7], values])
        np.savetxt(folder / f"{number}.csv", rows, "%.7g", ",", header="x,y,z,cp", comments="")
        lines.append(f'[[solution]]\nfile = "{number}.csv"\nmach = {mach}')
        lines.append(f"alpha_deg = {alpha}\nbeta_deg = {beta}")
    (folder / "surfaces.toml").write_text("\n".join(lines))
    return folder / "surfaces.toml"


def mesh_case(folder, mesh, name="nose.stl", **changes):
    """A case with Newtonian pressures on a mesh in body axes and metres, unless it is changed."""
    mesh.export(folder / name)
    rows = (f"{t},{12 - 2 * t},{4000 + 900 * t},{4 * t},{(-1) ** t * t}" for t in range(4))
    (folder / "entry.csv").write_text("\n".join(["time_s,mach,q_pa,alpha_deg,beta_deg", *rows]))
    (folder / "case.toml").write_text(
        f'[vehicle]\nmesh = "{name}"\nforward = "+x"\ndown = "+z"\nlength_unit = "m"\n'
        '[gas]\ngamma = 1.4\n[pressure]\nmodel = "newtonian"\n'
        "[pressure.errors]\nfield_percent = 1.0\nfield_length_m = 0.08\n"
        '[trajectory]\nfile = "entry.csv"\n[sensor]\nnoise_pa = 10.0\nposition_mm = 0.5\n'
    )
    return fadsopt.load_case(folder, **changes)
