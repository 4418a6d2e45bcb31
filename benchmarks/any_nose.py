"""What a nose of any shape costs: reading large meshes, and searching on a tensor table.

Times are ratios to a smaller mesh, and to the built-in table, in the same run.
"""

import sys
import warnings
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import loky
import trimesh
from common import ROOT, against, command

sys.path.insert(0, str(ROOT))
import fadsopt
from tests.ellipsoid import Ellipsoid, write_solutions

AXES = 'forward = "+x"\ndown = "+z"\nlength_unit = "m"\n'


def write_mesh(path, faces, export):
    side = round((faces / 4) ** 0.5)
    trimesh.creation.uv_sphere(count=[side, side]).apply_scale([2.5, 1, 0.6]).export(path, **export)


def reading(folder, faces, name, **export):
    # Made here, a large mesh would count in the peak memory of every command that follows.
    loky.get_reusable_executor(1).submit(write_mesh, folder / name, faces, export).result()
    (folder / "mesh.toml").write_text(f'[vehicle]\nmesh = "{name}"\n{AXES}')
    refused = 2 * (faces > 2e6)
    return command("plot", folder / "mesh.toml", "--out", folder / "nose.png", status=refused)


with TemporaryDirectory() as temporary:
    folder = Path(temporary)
    small = reading(folder, 2e4, "nose.stl")
    for faces, name, export in (
        (2.5e5, "nose.stl", {}),
        (5e5, "nose.stl", {}),
        (1e6, "nose.stl", {}),
        (1e6, "text.stl", {"file_type": "stl_ascii"}),
        (1e6, "nose.obj", {}),
        (1e6, "nose.ply", {}),
        (1e6, "text.ply", {"encoding": "ascii"}),
        (2.1e6, "refused.stl", {}),
    ):
        run = reading(folder, faces, name, **export)
        print(
            f"{faces:,.0f} faces in {name}, against 20,000: {against([run], [small])}", flush=True
        )

    body = Ellipsoid((2.5, 2.0, 1.2))
    grid = product((1.5, 3, 6, 12, 24, 32), range(-25, 1, 5), (0, 5))
    manifest = write_solutions(folder, body.mesh(4).vertices, body.newtonian, list(grid))
    manifest.write_text(manifest.read_text().replace("[gas]", "strict = false\n[gas]"))
    warnings.filterwarnings("ignore", ".* the pitot value")  # one peak serves every Mach number
    table = fadsopt.import_table(manifest, error_shapes=dict.fromkeys("abcde", manifest))
    table.save(folder)
    case = fadsopt.init(folder / "case").read_text()
    case = case[case.index("\n[pressure]") : case.index("\n[simulation]")]
    case = case.replace('"msl-real-gas"', '"../table.npz"').replace("max_radius_m =", "# ")
    (folder / "case" / "any.toml").write_text(case.replace("baseline =", "# "))
    runs = [
        [
            command("optimize", each, "--ports", 7, "--out", folder / f"{turn}{number}")
            for number, each in enumerate((folder / "case" / "any.toml", "msl"))
        ]
        for turn in range(3)
    ]
    print(
        "optimize on a tensor table, against the built-in one:", against(*zip(*runs, strict=True))
    )
