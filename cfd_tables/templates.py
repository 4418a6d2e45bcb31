"""Make the meshes, force coefficients and tables of the built-in cases: make templates

The shapes are invented, and are no real vehicle's.
"""

import shutil
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

import fadsopt
from fadsopt.files.builtin import DATA
from fadsopt.files.output import csv_text
from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.forces import base_drag

_TO_BODY_AXES = np.array([-1.0, 1.0, -1.0])


def lofted(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Any:
    """A closed mesh through rings of points, with x aft and z up. The first ring is the tip."""
    rings = np.stack(np.broadcast_arrays(x, y, z), axis=-1)
    rings = np.concatenate([rings, np.broadcast_to(rings[-1].mean(axis=0), rings[-1:].shape)])
    index = np.arange(rings[..., 0].size).reshape(rings.shape[:2])
    a, b, c, d = (
        np.roll(part, k, axis=1).ravel() for part in (index[:-1], index[1:]) for k in (0, 1)
    )
    mesh = trimesh.Trimesh(rings.reshape(-1, 3), np.vstack([np.c_[a, c, b], np.c_[b, c, d]]))
    mesh.update_faces(mesh.nondegenerate_faces())
    return mesh


def lifting_body() -> Any:
    """4.4 m long and 2.2 m wide, with a drooped nose, a flat belly and a humped back."""
    turn, clock = np.linspace(0, np.pi / 2, 41)[:, None], np.arange(64) * np.pi / 32
    x, size = 4.4 * (1 - np.cos(turn)), np.sin(turn)
    height = size * np.cos(clock)
    return lofted(x, 1.1 * size * np.sin(clock), 0.7 * height + 0.12 * height**2 + 0.03 * x)


def drone() -> Any:
    """A fuselage 1.2 m long, 0.16 m wide and 0.2 m high, with a nose of 0.3 m and a wing."""
    turn, clock = np.linspace(0, np.pi / 2, 31)[:, None], np.arange(48) * np.pi / 24
    aft = np.linspace(0, 1, 19)[1:, None]
    x = np.vstack([0.3 * (1 - np.cos(turn)), 0.3 + 0.9 * aft])
    size = np.vstack([np.sin(turn), 1 - 0.8 * (1 - np.cos(np.pi * aft**1.5)) / 2])
    fuselage = lofted(x, 0.08 * size * np.sin(clock), 0.1 * size * np.cos(clock))
    wing = trimesh.creation.box(bounds=[[0.55, -0.9, 0.02], [0.75, 0.9, 0.04]])
    return fuselage + wing


def newtonian_forces(mesh: Any, area: float) -> dict[str, np.ndarray]:
    """Of the whole of a convex mesh, in air, with a capsule's base drag."""
    machs, alphas, betas = (1.5, 2, 3, 5, 9, 16, 30), range(20, 61, 5), (0, 5, 10)
    mach, alpha, beta = np.array(list(product(machs, alphas, betas)), float).T
    a, b = np.radians([alpha, beta])
    flows = np.column_stack([np.cos(a) * np.cos(b), np.sin(b), np.sin(a) * np.cos(b)])
    normals = mesh.face_normals * _TO_BODY_AXES
    cp = stagnation_cp(mach, 1.4)[:, None] * (flows @ normals.T).clip(0) ** 2
    ca, side, cn = ((cp * mesh.area_faces) @ normals / area).T
    ca += base_drag(mach) * mesh.area_faces[normals[:, 0] < -0.99].sum() / area
    forces = {"ca": ca.round(4), "cy": 0.0 - side.round(4), "cn": cn.round(4)}
    return {"mach": mach, "alpha_deg": alpha, "beta_deg": beta, **forces}


if __name__ == "__main__":
    body, folder = lifting_body(), DATA / "lifting-body"
    (folder / "aero.csv").write_text(csv_text(newtonian_forces(body, 7.6)), encoding="utf-8")
    body.apply_scale(1000).export(folder / "body.stl")
    drone().apply_scale(1000).export(DATA / "uav" / "drone.stl")
    for name in ("uav", "rocket"):
        table = fadsopt.generate_table(name, chemistry="perfect").save(Path("results") / name)[0]
        shutil.copy(table, DATA / name)
