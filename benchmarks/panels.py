"""A whole subsonic table against a cold `ports`, and the panel solver against Capytaine.

Capytaine pins an old pandas, so give it its own environment and name that with --python.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import ROOT, against, command

sys.path.insert(0, str(ROOT))
from fadsopt.cfd.panels.potential import solve_panels
from tests.cfd.test_panels import corners
from tests.ellipsoid import Ellipsoid, direction

# Constant sources, with no free surface. The body moves along `stream` through still water.
CAPYTAINE = """
import sys, time, numpy as np, capytaine as cpt
given = np.load(sys.argv[1])
mesh, stream = cpt.Mesh(given["vertices"], given["faces"]), given["stream"]
body = cpt.FloatingBody(mesh, dofs={"along": np.tile(stream, (mesh.nb_faces, 1))})
solver, began = cpt.BEMSolver(), time.perf_counter()
result = solver.solve(cpt.RadiationProblem(body=body, free_surface=np.inf, omega=1.0))
velocity = (solver.compute_velocity(mesh, result) / -1j).real - stream
seconds, cp = time.perf_counter() - began, 1 - np.sum(velocity**2, axis=1)
np.savez(sys.argv[1], points=mesh.faces_centers, cp=cp, seconds=seconds)
"""
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--python", help="an interpreter that has capytaine")
other, body, angles = parser.parse_args().python, Ellipsoid(), np.radians([10, 5])


def show(name, points, cp, seconds):
    unit = points / body.axes + [1, 0, 0]
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    errors = (cp - body.potential((unit - [1, 0, 0]) * body.axes, *angles))[unit[:, 0] > 0.3]
    print(f"{name}, {len(cp)} panels: {np.sqrt(np.mean(errors**2)):.2g} rms in {seconds:.2g} s")


with TemporaryDirectory() as temporary:
    folder = Path(temporary)
    for along, around in ((30, 20), (60, 40)):
        nodes, stream, began = corners(body.axes, along, around), direction(*angles), time.time()
        flow = solve_panels(nodes)
        cp = 1 - flow.speeds_squared(stream[None]).ravel()
        show("ours", flow.points.reshape(-1, 3), cp, time.time() - began)
        if other:
            index = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
            beside = np.roll(index, -1, axis=1)
            faces = np.stack([index[:-1], beside[:-1], beside[1:], index[1:]], -1).reshape(-1, 4)
            path = folder / "mesh.npz"
            np.savez(path, vertices=nodes.reshape(-1, 3), faces=faces, stream=stream)
            subprocess.run([other, "-c", CAPYTAINE, path], check=True, capture_output=True)
            show("Capytaine", *np.load(path).values())
    table = command("table", "generate", "uav", "--out", folder / "table.npz")
    print(
        "the drone's table, against ports:", against([table], [command("ports", "--out", folder)])
    )
