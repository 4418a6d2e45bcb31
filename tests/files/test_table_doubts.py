"""Tables that a release stored without a word on their gaps."""

import numpy as np
import pytest

from fadsopt.cfd.fit import Surface, fit_table
from fadsopt.files.builtin import table_path
from fadsopt.files.stored.table import read_table
from fadsopt.files.table_doubts import table_doubts
from fadsopt.physics.geometry.revolved import SphereCone


def doubts(path):
    table, header = read_table(path)
    return " ".join(table_doubts(table, header, header["gas"].get("gamma", 1.335), None))


def test_a_released_table_of_two_angles_is_doubted(samples):
    assert "Only the two angles 0° and 8°" in doubts(samples / "table-v2" / "table.npz")


def test_released_tables_with_close_steps_are_not(samples):
    built_in = [table_path(name, samples) for name in ("msl", "msl-real-gas")]
    assert [doubts(path) for path in (*built_in, samples / "table-v1" / "table.npz")] == [""] * 3


@pytest.mark.parametrize(
    ("machs", "angles", "made", "words"),
    [
        ([5], [0, 2, 12], "generated_by", "between 2° and 12° at Mach 5"),
        ([5], [0, 10, 20], "imported_by", "Only 3 angles are solved from 0° to 20°"),
        ([5], [0, 5], "imported_by", "Only the two angles 0° and 5°"),
        ([2, 8], [0, 4, 8], "imported_by", "between Mach 2 and 8"),
        ([5], [0, 8, 16], "imported_by", None),
        ([5], [4], "imported_by", None),
    ],
)
def test_gaps_are_found_from_the_origin_or_else_the_knots(machs, angles, made, words):
    ports = np.random.default_rng(0).uniform(-0.7, 0.7, (20, 2))
    surfaces = [Surface(m, a, ports, np.ones(20)) for m in machs for a in np.radians(angles)]
    table = fit_table(surfaces, SphereCone.spherical_section(2.0, 2.4, 0.1))
    # The origin of an imported table holds whatever its manifest did.
    origin = {made: "fadsopt 0.2.0", "alpha_deg": angles if made == "generated_by" else "a few"}
    found = table_doubts(table, {"origin": origin}, 1.4, None)
    assert words in found[0] if words else found == ()


def test_air_is_one_gas_by_either_name(samples):
    table, gases = read_table(table_path("msl", samples))[0], {"N2": 0.79, "O2": 0.21}
    for theirs, ours in (({"Air": 1.0}, gases), (gases, {"Air": 1.0})):
        assert table_doubts(table, {"gas": {"composition": theirs}}, 1.4, ours) == ()
