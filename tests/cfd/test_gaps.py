import numpy as np
import pytest

from fadsopt.cfd.gaps import check_grid, grid_gaps, interpolation_gaps
from fadsopt.errors import InputError


def grid(angles_by_mach):
    return [(mach, a) for mach, angles in angles_by_mach.items() for a in np.radians(angles)]


def test_a_full_grid_has_no_gaps():
    assert grid_gaps(grid({6: [0, 5, 10], 10: [0, 5, 10], 30: [0, 5, 10]})) == []


def test_each_gap_is_named():
    assert grid_gaps(grid({2: [2, 6, 16], 6: [2, 6]})) == [
        "Total angles below 2° are not covered.",
        "Above Mach 6 the last values are used, though Cp still varies.",
        "No solution between Mach 2 and 6.",
        "Mach 6 has no solution at 16°, which limits the table to 2° to 6°.",
        "No solution between 6° and 16° at Mach 2.",
    ]


@pytest.mark.parametrize(
    ("angles", "gaps"),
    [
        ({3: [0.3, 8.3, 16.3], 6: [0.3, 8.3, 16.3]}, []),
        ({12: [0, 4, 8], 30: [0, 4, 8]}, []),
        ({5: [4]}, []),
        ({4: [0, 4, 8], 5: [0, 4, 8, 25]}, []),  # the table ends at 8°
        ({5: [0, 10, 12]}, ["No solution between 0° and 10° at Mach 5."]),
        ({4: [0, 4, 8], 5: [0, 8]}, ["Only the two angles 0° and 8° are solved at Mach 5."]),
        ({2: [0, 4, 8], 8: [0, 4, 8]}, ["No solution between Mach 2 and 8."]),
    ],
)
def test_only_what_spoils_interpolation_is_cause_for_a_warning(angles, gaps):
    assert interpolation_gaps(grid(angles)) == gaps


def test_grids_that_make_no_table():
    with pytest.raises(InputError, match="Mach 2 ends at 5° and Mach 3 starts at 10°"):
        check_grid(grid({2: [0, 5], 3: [10, 15]}))
    with pytest.raises(InputError, match="too close"):
        check_grid(grid({6: [0], 6.001: [0]}))
