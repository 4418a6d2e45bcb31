"""What a simulation or a reconstruction has to say besides its numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

from .common import print_table

_TERMS = ("bias_pa", "scale_percent", "nonlinearity_per_pa")


def print_unused(subject: str, keys: Sequence[str]) -> None:
    if keys:
        print(f"{subject} does not use {', '.join(keys)}.")


def print_errors(diagnostics: Mapping[str, Any], columns: Sequence[str]) -> None:
    """Against the truth: those of `columns` that it has, or else all that it has."""
    if not (truth := diagnostics.get("truth")) or not truth["whole_flight"]:
        return
    found = truth["in_window"] or truth["whole_flight"]
    figures = {"rms_error": ".3g", "rms_error_over_sigma": ".2f", "within_3_sigma_percent": ".1f"}
    rows = [
        (name, *(format(found[name][key], form) for key, form in figures.items()))
        for name in [name for name in columns if name in found] or found
    ]
    when = "from {:.4g} to {:.4g} s".format(*truth["window_s"]) if truth["in_window"] else "overall"
    title = f"Errors {when}. Honest sigmas give an error/σ of about 1."
    print_table(title, ("", "RMS error", "RMS error/σ", "within 3σ, %"), rows)


def print_findings(diagnostics: Mapping[str, Any]) -> None:
    if timing := diagnostics.get("timing"):
        print(
            "The pressures fit the accelerometers best with lag_s = {lag_s:.3f} and delay_s = "
            "{delay_s:.3f}. The σ of their sum is {sigma_s:.2g} s.".format(**timing)
        )
    if ports := diagnostics.get("transducers"):
        terms = [term for term in _TERMS if any(port[f"sigma_{term}"] for port in ports)]
        rows = [
            (p["name"], p["noise_pa"], *(f"{p[t]:.3g} ± {p[f'sigma_{t}']:.2g}" for t in terms))
            for p in ports
        ]
        title = f"Transducers. χ² per degree of freedom is {diagnostics['reduced_chi_square']:.2f}."
        print_table(title, ("port", "noise_pa", *terms), rows)
    if iterations := diagnostics.get("iterations"):
        rows = [(n, i["flights"], i["kept"], i["miss_m"]) for n, i in enumerate(iterations)]
        title = (
            f"The landing site cuts the miss from {diagnostics['miss_before_m']:.0f} m to "
            f"{diagnostics['miss_after_m']:.0f} m."
        )
        print_table(title, ("iteration", "flights", "at the site", "miss_m"), rows)
        if (shrinkage := diagnostics["shrinkage"] or 1) < 0.9:
            print(
                f"The end point's sigma is only {shrinkage:.2f} of what landing.tolerance_m "
                "implies, so it is too small. --update weights avoids that."
            )
    elif flights := diagnostics.get("flights"):
        print(f"There is no [landing] table, so this is a plain Monte Carlo of {flights} flights.")
