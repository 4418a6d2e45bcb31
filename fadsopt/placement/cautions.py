"""What a user must know about a case before trusting a result that comes from it."""

from .case import Case


def independent_errors(case: Case) -> list[str]:
    """A search makes the most of errors that average out between neighbouring ports."""
    bare = [each.name for each in case.scenarios if not each.shared.any_in(each.model)]
    if not bare:
        return []
    which = "The case" if len(bare) == len(case.scenarios) else f"Scenario '{bare[0]}'"
    return [
        f"{which} states no errors that ports share. Independent errors favour clusters of ports, "
        "but a pressure table is wrong in the same way at neighbouring ports, so such a layout can "
        "do far worse than its score. Add [pressure.errors] before you drill; `fadsopt init` "
        "writes an example."
    ]
