"""design."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from fadsopt.ranges import require_sweep

from .common import CaseArgument, JsonOption, OutOption, SchedulerOption, SeedOption, print_json
from .placement import First, Jobs, Last, Resume, TruthOption

if TYPE_CHECKING:
    from fadsopt.placement.design.summary import Summary, TextTable

commands = typer.Typer()

_MOST_LINES, _WIDTH = 30, 100


def _aligned(table: "TextTable") -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _lines(summary: "Summary", out: Path) -> list[str]:
    """At most 30. Where there is much to say, blank lines go first, and then the wrapping."""
    record = summary.record
    warned = len(record["warnings"])
    words = [
        [
            *summary.headlines(),
            *[f"Read the {warned} warning{'s' * (warned > 1)} above, or in the report."]
            * bool(warned),
        ],
        [summary.about_patterns()],
        [
            *summary.assumptions(),
            " ".join(each["text"] for each in (record["judged_part"], *record["ruled_out"][:3])),
            " ".join(record["model_notes"]),
        ],
    ]
    ending = f"The ports are in {out / 'layout.csv'}; open {out / 'report.html'}."
    for width, gap in ((_WIDTH, [""]), (_WIDTH, []), (10**6, [])):
        decision, patterns, assumed = (
            [
                line
                for text in texts
                for line in textwrap.wrap(
                    text,
                    width,
                    subsequent_indent="  ",
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            ]
            for texts in words
        )
        blocks = [
            decision,
            _aligned(summary.fewest()),
            _aligned(summary.estimators()),
            _aligned(summary.layouts()) + patterns,
            [*assumed, ending],
        ]
        lines = [line for block in blocks for line in gap + block][len(gap) :]
        if len(lines) <= _MOST_LINES:
            break
    return lines


@commands.command()
def design(
    case: CaseArgument = "msl",
    first: First = 3,
    last: Last = 12,
    truth: TruthOption = None,
    out: OutOption = Path("results/design"),
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Decide how many ports, and where, to meet the case's requirements."""
    require_sweep(first, last)
    from fadsopt.api.design import design
    from fadsopt.placement.design.summary import Summary

    result = design(
        case,
        first=first,
        last=last,
        truth=truth,
        seed=seed,
        out=out,
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
    )
    if json:
        print_json(result.to_dict())
    else:
        print("\n".join(_lines(Summary(result.to_dict()), out)))
