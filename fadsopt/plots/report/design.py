"""The report of a decision: one self-contained page, with no script, that prints as it looks."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from operator import itemgetter
from typing import Any

from fadsopt.placement.design.summary import Summary, TextTable, missed_errors, shown
from fadsopt.placement.quantities import ALWAYS, with_goals, with_sigmas
from fadsopt.placement.verdict import listed

Record = Mapping[str, Any]

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>fadsopt design</title>
<style>{style}</style>
</head>
<body><main id="report">
{body}
</main></body>
</html>
"""
_HEDGED = (
    "The design gives up some score, to lessen its missed errors and to hedge against a table that "
    "is further off than it states."
)


def _paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return f'<table class="{kind}">{"".join(lines)}</table>'


def _picture(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _section(name: str, title: str, *parts: str) -> str:
    return f'<section id="{name}"><h2>{escape(title)}</h2>{"".join(parts)}</section>'


def _asked(record: Record, goals: Record) -> str:
    asked = record["requirements"]
    times, alike = asked["most_missed"], asked["most_confusion"]
    detect = f"A fault too small to detect may move each by at most {times:g} times its goal."
    failure = {
        "none": "Nothing is asked about a failed transducer.",
        "survive": "They must hold without any one port.",
        "detect": detect,
        "isolate": f"{detect} The confusion between two ports may be at most {alike:g}.",
    }[asked["failure"]]
    others = with_goals(goals)[len(ALWAYS) :]
    more = "".join(f", and {goals[each.key]:g}{each.unit} in {each.symbol}" for each in others)
    return (
        f"The goals, at 3σ, are {goals['alpha_deg']:g}° in the angle of attack α, "
        f"{goals['beta_deg']:g}° in the sideslip β and {goals['q_percent']:g}% in the dynamic "
        f"pressure q{more}. {failure}"
    )


def _opening(summary: Summary, run: Record, layout: bytes) -> str:
    record, (first, *rest) = summary.record, summary.headlines()
    kind = (
        "missed"
        if not record["meets_requirements"]
        else "doubtful"
        if record["warnings"]
        else "met"
    )
    assumed = [
        _asked(record, run["case"]["goals"]),
        *summary.assumptions(),
        "Every error has the size that the budget below gives it. At most one transducer fails.",
        *(each["text"] for each in (record["judged_part"], *record["ruled_out"])),
        *record["model_notes"],
    ]
    words = (
        f'<div id="verdict" class="{kind}"><p><strong>{escape(first)}</strong></p>',
        f"{_paragraphs(rest)}</div>",
        _paragraphs((f"Warning. {text}" for text in record["warnings"]), "warning"),
        f"<h2>What it assumes</h2><ul>{''.join(f'<li>{escape(x)}</li>' for x in assumed)}</ul>",
    )
    halves = f"<div>{''.join(words)}</div>{_picture(layout, 'The ports on the heat shield')}"
    return f'<section id="opening"><div class="halves">{halves}</div></section>'


def _ports(record: Record) -> TextTable:
    header = [
        "port",
        "transducer",
        "y, m",
        "z, m",
        "detectable bias, Pa",
        "% of its reading",
        "most like",
    ]
    rows = [
        [
            port["name"],
            port["transducer"],
            shown(port["y_m"], "z.4f"),
            shown(port["z_m"], "z.4f"),
            shown(fault["detectable_bias_pa"], ".4g"),
            shown(fault["detectable_bias_percent"], ".2g"),
            fault["most_like"] or "-",
        ]
        for port, fault in zip(record["layout"], record["faults"]["ports"], strict=True)
    ]
    return TextTable(header, rows)


def _counts(record: Record) -> TextTable:
    flown = f"{record['requirements']['estimator']}: 3σ ÷ goal"
    header = [
        "ports",
        "score",
        "gain, %",
        *(each.heading() for each in with_sigmas(record)),
        flown,
        "missed α β q",
        "confusion",
    ]
    rows = [
        [
            str(row["ports"]),
            shown(row["score"], ".3f"),
            shown(row["gain_percent"], ".1f"),
            *(shown(row[each.sigma], "#.3g") for each in with_sigmas(record)),
            " ".join(shown(times, ".2f") for times in row["times_goal"].values()),
            missed_errors(row),
            shown(row["confusion"], ".2f"),
        ]
        for row in record["counts"]
    ]
    return TextTable(header, rows)


def _budget(record: Record) -> str:
    quantities = with_sigmas(record)
    shares = [each.share for each in quantities]
    rows = sorted(record["estimator_budget"], key=lambda row: -sum(row[key] for key in shares))
    leads: dict[str, list[str]] = {}
    for symbol, key in zip((each.symbol for each in quantities), shares, strict=True):
        row = max(rows, key=itemgetter(key))
        leads.setdefault(row["what"], []).append(f"{symbol} ({row[key]:.0f}%)")
    largest = [f"The largest error in {listed(of)} is {what}." for what, of in leads.items()]
    cells = [
        [
            row["what"] + f" ({row['source']})" * ("_" in row["source"]),
            row["size"],
            *(
                f"{row[sigma]:.3f} ({row[key]:.0f}%)"
                for sigma, key in zip((each.sigma for each in quantities), shares, strict=True)
            ),
        ]
        for row in rows
    ]
    note = (
        f"For the estimator to be flown ({record['requirements']['estimator']}). Each cell has "
        "the σ that the error causes, and its share of the variance."
    )
    table = _table(
        ["error", "its size, 1σ", *(each.heading() for each in with_sigmas(record))],
        cells,
        "worded",
    )
    return _paragraphs([" ".join(largest)]) + table + _paragraphs([note], "note")


def _inputs(record: Record, run: Record) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    lines = [f"Seed {run['seed']}; {versions}. result.json has the whole case."]
    if keys := record["unused_keys"]:
        lines.append(f"Stated in the case but not used here: {', '.join(keys)}.")
    return _table(["file", "SHA-256"], run["input_sha256"].items()) + _paragraphs(lines, "note")


def design_html(record: Record, run: Record, pictures: Mapping[str, bytes]) -> str:
    """`pictures` are the PNG files of a design's figures, by name."""
    summary, truth = Summary(record), record.get("truth")
    parts = [
        f"<h1>Ports for {escape(run['source'])}</h1>",
        _opening(summary, run, pictures["layout.png"]),
        *(
            _section("nose", "The nose", _picture(png, "The ports in three views, and in 3-D"))
            for name, png in pictures.items()
            if name == "nose.png"
        ),
        _section(
            "estimators",
            "Against the goals",
            _table(*summary.estimators()),
            _paragraphs(
                [
                    "Up to 1 meets a goal. One reading is judged on its mean σ over the flight. "
                    "The filter is flown over simulated entries and judged at its worst check; ± "
                    "is one standard error, and within two of them it ties. More residual.flights "
                    "narrow that.",
                    *(
                        f"{row['name']}: takes as known {row['takes_as_known']}."
                        for row in record["estimators"]
                    ),
                ],
                "note",
            ),
            _picture(pictures.get("envelope.png") or pictures["entry.png"], "σ over the flight"),
        ),
        _section(
            "ports",
            "The ports, and the faults that they show",
            _table(*_ports(record)),
            _paragraphs(
                [
                    "A bias of the detectable size is caught in four readings of five, with one "
                    "false alarm in 1000. The missed error is the most that such a bias moves α, "
                    "β or q if it is not caught. Confusion is how alike the faults of two ports "
                    "look: at 1 they cannot be told apart. All are means over the flight."
                ],
                "note",
            ),
        ),
        _section(
            "counts",
            "How many ports",
            _table(*summary.fewest()),
            _picture(pictures["counts.png"], "σ against the number of ports"),
            _table(*_counts(record)),
            _paragraphs(
                [
                    "Each row is the layout of least score, which is the mean of σ ÷ goal for one "
                    "reading. A layout that is searched for its faults does better on them, so "
                    "the counts above may be lower than these rows suggest. Returns diminish "
                    "where one more port gains under 10%."
                ],
                "note",
            ),
        ),
        _section(
            "patterns",
            "Against plain patterns in the same limits",
            _paragraphs([summary.about_patterns()]),
            _table(*summary.layouts()),
            _picture(pictures["patterns.png"], "The design beside the patterns"),
            _paragraphs(
                [
                    "Each draw is one way that the pressure model may be wrong, within its stated "
                    "errors.",
                    *[_HEDGED] * record["chosen_for"]["hedged"],
                    *(
                        [
                            f"On truth, the pressures follow {truth['model']}, with each port's "
                            "own errors."
                        ]
                        if truth
                        else []
                    ),
                ],
                "note",
            ),
        ),
        _section("budget", "Where the error comes from", _budget(record)),
        _section("inputs", "Inputs", _inputs(record, run)),
    ]
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    return _PAGE.format(style=style, body="\n".join(parts))
