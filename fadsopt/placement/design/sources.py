"""The sources of an error budget in words, each with the size that the case gives it."""

from collections.abc import Iterable, Mapping
from typing import Any

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.budget import NOISE_SOURCE
from fadsopt.placement.objectives.cramer_rao.samples import TrajectorySamples
from fadsopt.placement.objectives.residual.linear_covariance import OWN_SOURCE, PRIOR_SOURCE

# What each is, its field of `PortErrors`, and the scale to its unit. More ports average these down.
_OWN = {
    "noise_pa": ("each transducer's noise", "noise", 1, " Pa"),
    "noise_percent": (
        "noise in proportion to the reading",
        "noise_fraction",
        100,
        "% of the reading",
    ),
    "bias_pa": ("each transducer's offset", "bias", 1, " Pa"),
    "scale_percent": ("each transducer's gain error", "scale", 100, "% of the reading"),
    "nonlinearity_per_pa": ("each transducer's nonlinearity", "nonlinearity", 1, " per Pa"),
    "position_mm": ("the error in where each hole is", "position", 1000, " mm"),
    "cp_error_percent": ("each port's own error of Cp", "cp_fraction", 100, "% of Cp"),
    "cp_error": ("each hole's own error, which does not vanish with Cp", "cp_fixed", 1, " in Cp"),
}
_SHARED = {
    "common_percent": "one factor on Cp at every port, which looks just like a change in q",
    "field_percent": "a smooth error of Cp over the shield",
    "mach_percent": "the error of the Mach number",
    "static_pressure.prior_percent": "the error of the static pressure that is given",
    "reference_error_pa": "the error of the absolute transducer on the reference line",
    "delay_sigma_s": "the error of the pressures' timing",
    PRIOR_SOURCE: "what the IMU and the models of the air and the aerodynamics leave unknown",
}
_LUMPED = {
    NOISE_SOURCE: ("the transducers' noise", ("noise_pa", "noise_percent")),
    OWN_SOURCE: ("each port's own fixed errors", tuple(_OWN)[2:]),
}
_SHAPE = "table: "


def averages_out(source: str) -> bool:
    """Whether more ports would shrink it in proportion."""
    return source in _OWN or source in _LUMPED


def _span(values: Iterable[float], unit: str) -> str:
    """Classes of transducer and scenarios may each have their own size."""
    least, *_, most = sorted([*values] * 2)
    return f"{least:.3g}{f' to {most:.3g}' * (most > least)}{unit}" if most else ""


def _sizes(case: Case, layout: Layout, samples: TrajectorySamples) -> dict[str, str]:
    used = [each.transducers[kind] for each in case.scenarios for kind in set(layout.transducers)]
    sizes = {
        key: _span((scale * getattr(each, field) for each in used), unit)
        for key, (_, field, scale, unit) in _OWN.items()
    }
    for source, (_, keys) in _LUMPED.items():
        sizes[source] = "; ".join(filter(None, (sizes[key] for key in keys)))
    shared = [each.shared for each in case.scenarios]
    lengths = _span((each.field_length for each in shared), " m")
    shapes = zip(
        case.scenarios[0].model.shape_names, samples.shape_sizes(layout.ports), strict=False
    )
    return sizes | {
        "common_percent": _span((100 * each.common for each in shared), "% of Cp"),
        "field_percent": _span(
            (100 * each.field for each in shared), f"% of Cp, alike over {lengths}"
        ),
        "reference_error_pa": _span((each.reference for each in shared), " Pa"),
        "mach_percent": _span((100 * each.mach for each in shared), "%"),
        "static_pressure.prior_percent": _span([100 * case.static_prior], "%"),
        "delay_sigma_s": _span([case.document["sensor"].get("delay_sigma_s", 0)], " s"),
        PRIOR_SOURCE: "as under [simulation]",
        **{_SHAPE + name: f"{100 * size:.2g}% of Cp, rms at these ports" for name, size in shapes},
    }


def in_words(
    rows: Iterable[Mapping[str, Any]], case: Case, layout: Layout, samples: TrajectorySamples
) -> list[dict[str, Any]]:
    """A budget's rows, each with `what` it is and its `size` at 1σ."""
    words = _SHARED | {key: what for key, (what, *_) in (_OWN | _LUMPED).items()}
    sizes = _sizes(case, layout, samples)

    def what(source: str) -> str:
        return words.get(source) or f"the pressure table's error '{source.removeprefix(_SHAPE)}'"

    return [
        {**row, "what": what(row["source"]), "size": sizes.get(row["source"], "")} for row in rows
    ]
