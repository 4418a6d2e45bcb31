"""Rows of pressures at one flow, with a case's errors drawn afresh for each row."""

import warnings
from dataclasses import dataclass

import jax
import numpy as np
import pytest

import fadsopt
from fadsopt.physics.geometry.layout import Layout
from fadsopt.runtime import in_batches
from fadsopt.sensors.port_readings import FlightConditions, PortDraws, port_readings

LAYOUTS = {
    "cross": [(0, -1.4), (0, -0.8), (0, -0.3), (0, 0), (0, 0.8), (-1, 0), (1, 0)],
    "spread": [
        *[(y * side, z) for y, z in [(0.21, 0.1), (1.07, 0.15), (1.19, -1.54)] for side in (1, -1)],
        (0, -1.85),
    ],
    "four": [(0.21, 0.1), (1.07, 0.15), (-1.19, -1.54), (0, -1.85)],
}
NOISE_ALONE = {"position_mm": 0, "cp_error_percent": 0}
Q = 9000.0


@dataclass
class Trial:
    """A case whose trajectory is one row, at α = −16° and β = 1°."""

    case: fadsopt.Case
    ports: np.ndarray
    mach: float
    aided: bool

    def evaluation(self):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Tried on these")
            return fadsopt.evaluate(self.case, self.ports)

    def draw(self, rows, seed=0, lasting=False):
        """The simulator's readings, and Mach numbers with their error. With `lasting`, every error
        but the noise is drawn once for all the rows, as in a flight."""
        case, rng, count = self.case, np.random.default_rng(seed), len(self.ports)
        flow = np.array([0, self.mach, *np.radians([-16, 1]), Q, 2 * Q / case.gamma / self.mach**2])
        shapes = 2 + len(case.model.shape_names)

        def kept(*shape):
            return np.broadcast_to(
                rng.normal(size=(1 if lasting else rows, *shape)), (rows, *shape)
            )

        # The Mach number's error is in the number that is handed over, and not in the flow.
        shared, noise = kept(shapes) * (np.arange(shapes) != 1), rng.normal(size=(rows, 1, count))
        errors, at = case.errors_of(Layout(self.ports)), FlightConditions(*flow[:, None])

        def read(*draws):
            return _each_row(
                case.model, at, self.ports, errors, PortDraws(*draws, np.zeros((len(draws[0]), 1)))
            )

        readings = in_batches(read, 128, kept(6, count), noise, shared, kept(4, 256))[:, 0]
        return np.array(readings), self.mach * (1 + np.max(errors.shared.mach) * kept())

    def solve(self, readings, machs):
        columns = {f"p{i}_pa": port for i, port in enumerate(readings.T, 1)}
        columns |= {"time_s": np.arange(len(machs)), "mach": machs}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fadsopt.FadsoptWarning)
            return fadsopt.airdata(columns, case=self.case, layout=self.ports, aided=self.aided)

    @staticmethod
    def errors(air):
        """The errors of α, β and q, and their printed σ, in degrees and per cent."""
        names, units = ("alpha_deg", "beta_deg", "q_pa"), np.array([[1], [1], [100 / Q]])
        found = np.array([air[name] for name in names]) - [[-16], [1], [Q]]
        return units * found, units * [air[f"sigma_{name}"] for name in names]


_each_row = jax.jit(jax.vmap(port_readings, in_axes=(None, None, None, None, 0)))


@pytest.fixture
def trial(tmp_path):
    """The built-in msl case, with its table or with Newtonian flow; or its noise alone."""

    def make(layout, mach, estimator="aided", table=False, noise_alone=False, **errors):
        (tmp_path / "one.csv").write_text(
            f"time_s,mach,q_pa,alpha_deg,beta_deg\n0,{mach},{Q},-16,1\n"
        )
        if noise_alone:
            errors = {"common_percent": 0, "field_percent": 0, "mach_percent": 0} | errors
            errors |= {"table_scale": 0} if table else {}
        model = {} if table else {"model": "newtonian", "table": None}
        case = fadsopt.load_case(
            "msl",
            trajectory={"file": str(tmp_path / "one.csv")},
            pressure={**model, "errors": errors},
            sensor=NOISE_ALONE if noise_alone else {},
            requirements={"estimator": estimator},
        )
        return Trial(case, np.array(LAYOUTS[layout], float), mach, estimator == "aided")

    return make
