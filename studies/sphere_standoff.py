"""Does the flow solver put a sphere's bow shock where a quite different method does?

The other method shares no code with the solver. It writes the shock and the flow behind it as
Chebyshev series, and fits them to the differential Euler equations by least squares. The sphere's
radius and the free stream's speed and density are 1, and θ is the angle from the nose.
"""

import warnings

import numpy as np
from common import arguments, column, save
from matplotlib.figure import Figure
from numpy.polynomial import chebyshev
from scipy.optimize import least_squares

import fadsopt

GAMMA = 1.4
LAST_ANGLE = np.radians(75)  # the flow is supersonic there, so it needs no boundary condition


def basis(x, orders, scale):
    """The Chebyshev polynomials of those orders at x, and their derivatives times `scale`."""
    series = np.eye(orders.max() + 1)[:, orders]
    return chebyshev.chebval(x, series).T, scale * chebyshev.chebval(x, chebyshev.chebder(series)).T


def behind_shock(mach, theta, gap, gap_slope):
    """ln p and the radial and tangential speeds, behind a shock that is `gap` from the wall."""
    radial, tangential = np.array([1 + gap, -gap_slope]) / np.hypot(1 + gap, gap_slope)
    inflow = np.cos(theta) * radial - np.sin(theta) * tangential
    lost = inflow * (1 - (GAMMA - 1 + 2 / (mach * inflow) ** 2) / (GAMMA + 1))
    pressure = 1 / (GAMMA * mach**2) + inflow * lost
    return np.log(pressure), lost * radial - np.cos(theta), lost * tangential + np.sin(theta)


def series_standoff(mach, terms):
    """The shock's distance from the nose, with this many terms in each direction."""
    nodes, orders = np.arange(terms + 3), np.arange(terms)
    height = (1 - np.cos(np.pi * nodes / (terms + 2)))[:, None] / 2  # 0 at the wall, 1 at the shock
    theta = LAST_ANGLE * np.cos(np.pi * nodes / (2 * terms + 5))
    across, across_slope = basis(2 * height[:, 0] - 1, orders, 2)
    even, odd = (basis(theta / LAST_ANGLE, 2 * orders + k, 1 / LAST_ANGLE) for k in (0, 1))
    parities = even, even, odd  # of ln p, and of the radial and tangential speeds u and v
    total_enthalpy = 0.5 + 1 / ((GAMMA - 1) * mach**2)

    def residuals(unknowns):
        gap, gap_slope = (matrix @ unknowns[:terms] for matrix in even)
        r = 1 + height * gap

        def field(series, along):
            """Its values, and its radial and tangential gradients."""
            radial = across_slope @ series @ along[0].T / gap
            tangential = (across @ series @ along[1].T - height * gap_slope * radial) / r
            return across @ series @ along[0].T, radial, tangential

        fields = map(field, unknowns[terms:].reshape(3, terms, terms), parities)
        (ln_p, ln_p_r, ln_p_t), (u, u_r, u_t), (v, v_r, v_t) = fields
        enthalpy = total_enthalpy - (u**2 + v**2) / 2
        du, dv = u * u_r + v * u_t - v**2 / r, u * v_r + v * v_t + u * v / r
        divergence = u_r + 2 * u / r + v_t + v / (r * np.tan(theta))
        mass = u * ln_p_r + v * ln_p_t + (u * du + v * dv) / enthalpy + divergence
        p_over_rho = enthalpy * (GAMMA - 1) / GAMMA
        inside = gap * np.array([mass, du + p_over_rho * ln_p_r, dv + p_over_rho * ln_p_t])
        jumps = np.array([ln_p[-1], u[-1], v[-1]]) - behind_shock(mach, theta, gap, gap_slope)
        return np.r_[inside.ravel(), 5 * u[0], 5 * jumps.ravel()]

    # The first guess is Billig's stand-off, and a flow that is linear from a Newtonian wall.
    nose = 0.143 * np.exp(3.24 / mach**2)
    gap = nose * (1 + 0.9 * theta**2)
    wall = np.log(0.3 / (GAMMA * mach**2) + 0.92 * np.cos(theta) ** 2), 0 * theta, 0.65 * theta
    shock = behind_shock(mach, theta, gap, 1.8 * nose * theta)
    guess = [np.linalg.pinv(even[0]) @ gap] + [
        np.linalg.pinv(across) @ (height * outer + (1 - height) * inner) @ np.linalg.pinv(along).T
        for inner, outer, (along, _) in zip(wall, shock, parities, strict=True)
    ]
    # Not method="lm": in SciPy 1.15 it stops far from the solution, and reports success.
    fit = least_squares(residuals, np.concatenate(guess, axis=None), x_scale="jac", max_nfev=100)
    if (misfit := np.sqrt(np.mean(fit.fun**2))) > 0.005:
        raise SystemExit(f"The series misses the equations by {misfit:.2g} at Mach {mach}.")
    return float((-1.0) ** orders @ fit.x[:terms])


options = arguments(__file__, __doc__)
machs, grid, terms = ([2], "coarse", 8) if options.quick else ([2, 3, 4, 6], "medium", 10)
vehicle = {
    "diameter_m": 2.0,
    "nose_radius_m": 1.0,
    "cone_half_angle_deg": None,
    "shoulder_radius_m": 0.0,
}
bare = {"pressure": {"model": "newtonian", "errors": None}, "ports": None}
sphere = fadsopt.load_case("msl", vehicle=vehicle, gas={"gamma": GAMMA}, **bare)
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "the table has one angle of attack")
    flows = fadsopt.generate_table(
        sphere,
        chemistry="perfect",
        mach=machs,
        alpha_deg=[0],
        grid=grid,
        error_shapes=False,
        jobs=1,
    ).report["solutions"]

rows = []
for flow in flows:
    series, shorter = (series_standoff(flow["mach"], count) for count in (terms, terms - 1))
    rows.append(
        {
            "mach": flow["mach"],
            "solver": flow["standoff_m"],
            "series": series,
            "series_with_a_term_less": shorter,
            "difference_percent": 100 * (flow["standoff_m"] / series - 1),
        }
    )
figure = Figure(figsize=(6, 3.2), layout="constrained")
ax = figure.subplots()
for marker, key in zip("o+", ("solver", "series"), strict=True):
    ax.plot(machs, column(rows, key), marker, fillstyle="none", markersize=9, label=key)
ax.set(xlabel="Mach number", ylabel="stand-off ÷ radius")
ax.legend()
save(options.out, "standoff", rows, figure)
