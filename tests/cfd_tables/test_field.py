"""The advised sizes of the field, against the stored OpenFOAM solutions."""

import numpy as np
import pytest

from cfd_tables import accuracy, field
from fadsopt.files.stored.table import read_table
from fadsopt.physics.pressure.stated_errors import (
    FIELD_LENGTH,
    FIELDS,
    REAL_GAS_SHAPES,
    fitted_field,
)
from fadsopt.sensors.shared import SharedErrors

GENERATED = sorted(REAL_GAS_SHAPES)


@pytest.mark.parametrize("names", [sorted(names) for names in FIELDS], ids=len)
def test_each_advised_size_is_the_fitted_one(names):
    assert field.measured_field(names)[0] == pytest.approx(fitted_field(names), abs=5e-5)


def test_a_generated_tables_field_covers_flows_that_it_was_not_fitted_to():
    table = read_table(accuracy.FOLDER / "msl-real-gas.npz")[0]
    unseen = [surface for surface in accuracy.surfaces("msl-checks") if surface.mach >= 3]
    shared, squares = SharedErrors(field_length=FIELD_LENGTH * table.forebody.radius), []
    for ports, errors, shapes in field.relative_errors(table, unseen, GENERATED):
        smooth = fitted_field(GENERATED) ** 2 * shared.correlation(ports, np)
        own = 0.002**2 * np.eye(len(ports))  # the templates' cp_error_percent
        squares.append(
            errors @ np.linalg.solve(smooth + own + shapes @ shapes.T, errors) / len(own)
        )
    assert 0.5 < np.mean(squares) < 1.5
