"""Placement results on the terminal: the verdict first, and then the tables."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .common import print_table

if TYPE_CHECKING:
    from fadsopt.api.results import Optimum, Sweep
    from fadsopt.placement.evaluation import Evaluation

Record = Mapping[str, Any]

# Short enough that a table fits 80 columns.
_HEADINGS = {
    "sigma_static_percent": "σ p∞, %",
    "sigma_wind_along_ms": "along",
    "sigma_wind_side_ms": "side",
    "sigma_wind_normal_ms": "normal",
    "increase_percent": "increase, %",
    "gain_percent": "gain, %",
    "lower_bound": "lower bound",
    "trend": "1/√N trend",
    "meets_goals": "meets goals",
    "detectable_bias_pa": "Pa",
    "detectable_bias_percent": "% of its reading",
    "most_like": "most like",
    "j_alpha": "α / goal",
    "j_beta": "β / goal",
    "j_q": "q / goal",
}


def say(*paragraphs: str) -> None:
    for text in paragraphs:
        print(
            textwrap.fill(
                text, 96, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        )


def _heading(key: str) -> str:
    from fadsopt.placement.quantities import QUANTITIES

    kind, _, of = key.partition("_")
    own = (each.heading(kind.replace("sigma", "σ")) for each in QUANTITIES if each.key == of)
    return _HEADINGS.get(key) or next(own, key)


def _print_records(title: str, records: Sequence[Record], keys: Sequence[str]) -> None:
    rows = ([record.get(key) for key in keys] for record in records)
    print_table(title, list(map(_heading, keys)), rows)
    if any(record.get("meets_goals") == "yes*" for record in records):
        print("* But read what is said with the verdict, above.")


def _met(met: bool, doubts: Sequence[str]) -> str:
    return "no" if not met else "yes*" if doubts else "yes"


def print_verdict(headlines: Sequence[str], warnings: Sequence[str]) -> None:
    """A warning may have gone to stderr already, but the verdict is never shown without it."""
    say(*headlines, *(f"Warning: {text}" for text in dict.fromkeys(warnings)))
    print()


def _print_objectives(
    title: str, designs: Mapping[str, "Evaluation"], document: Record, warnings: Sequence[str]
) -> None:
    from fadsopt.placement.verdict import Verdict

    rows: list[Record] = []
    for label, design in designs.items():
        record, met = design.to_dict(), _met(design.meets_goals, [*warnings, *design.violations])
        rows.append({"": label, **record, "meets_goals": met})
        if "standard_errors" in record:
            errors = {
                key: error and f"{error:.4f}" for key, error in record["standard_errors"].items()
            }
            rows.append({"": "  std. error", **errors})
    verdict, names = Verdict(design, document), list(design.objectives)
    if verdict.limits_decide:
        rows.append({"": "the goals allow", **dict(zip(names, verdict.limits, strict=True))})
    _print_records(title, rows, ["", *names, "score", "ports", "meets_goals"])


def _print_basis(design: "Evaluation", document: Record, scored: Sequence[str]) -> None:
    """What this result rests on. The report and the manual define its terms."""
    from fadsopt.placement.verdict import Verdict

    say(*Verdict(design, document).basis(scored))


def _print_budget(record: Record, label: str) -> None:
    if budget := record.get("budget"):
        pairs = [(key, f"share_{key.split('_')[1]}_percent") for key in budget[0] if "sigma" in key]
        rows = (
            [row["source"], *(f"{row[sigma]:.3f} {row[share]:3.0f}%" for sigma, share in pairs)]
            for row in budget
        )
        title = f"Where the error comes from{label}: each source's σ, and its share of the variance"
        print_table(title, ["source", *(_heading(sigma) for sigma, _ in pairs)], rows)


def _print_advice(record: Record) -> None:
    say(
        *(remedy["text"] for remedy in record["remedies"]),
        f"Independent checks on the pressure table: {record['table_checks']}.",
    )


def _print_faults(designs: Mapping[str, "Evaluation"]) -> None:
    rows = [{"": name, **(each.details.get("faults") or {})} for name, each in designs.items()]
    keys = ["missed_alpha_deg", "missed_beta_deg", "missed_q_percent", "confusion"]
    title = "What a fault too small to detect can do to one reading; a dash is no limit"
    _print_records(title, rows, ["", *keys])
    if truths := [
        {"": k, **x.details["truth"]} for k, x in designs.items() if "truth" in x.details
    ]:
        title = f"One reading, if the pressures follow {truths[0]['model']}"
        _print_records(title, truths, ["", *list(truths[0])[2:]])


def _print_biases(record: Record, label: str) -> None:
    ports = (record.get("faults") or {}).get("ports", [])
    if any(port["detectable_bias_pa"] for port in ports):
        _print_records(
            f"The least bias that is detected at each port{label}", ports, list(ports[0])
        )


def _print_worst_loss(record: Record) -> None:
    losses = record["port_loss"]
    if vital := [row["name"] for row in losses if row["score"] is None]:
        which = "any port" if len(vital) == len(losses) else " or ".join(vital)
        say(f"If {which} is lost, the rest cannot give α, β and q.")
    elif known := [row for row in losses if row["increase_percent"] is not None]:
        worst = max(known, key=lambda row: row["increase_percent"])
        rise = f"{worst['increase_percent']:+.1f}%"
        say(f"The worst port to lose is {worst['name']}: the score changes by {rise}.")


def _print_details(record: Record, label: str) -> None:
    _print_budget(record, label)
    losses = record["port_loss"]
    _print_records(f"If one port is lost{label}", losses, list(losses[0]))
    if along := record.get("along_trajectory"):
        several = len({row["scenario"] for row in along}) > 1
        keys = [key for key in along[0] if "wind" not in key and (several or key != "scenario")]
        _print_records(f"Along the trajectory{label}", along, keys)
        if winds := [key for key in along[0] if "wind" in key]:
            title = "σ of the wind with IMU aiding, m/s; along the flow needs [static_pressure]"
            _print_records(title, along, [*keys[: 1 + several], *winds])


def _print_unused(record: Record) -> None:
    if keys := record["unused_keys"]:
        say(f"Stated in the case but not used here: {', '.join(keys)}.")


def print_evaluations(
    designs: Mapping[str, "Evaluation"],
    document: Record,
    scored: Sequence[str],
    warnings: Sequence[str],
    *,
    details: bool,
) -> None:
    """One layout, or several in one table."""
    from fadsopt.placement.verdict import comparison_headlines

    print_verdict(comparison_headlines(designs, document, warnings), warnings)
    _print_objectives("Against the goals", designs, document, warnings)
    _print_faults(designs)
    first, *others = designs.values()
    record = first.to_dict()
    if not others:
        _print_biases(record, "")
    _print_basis(first, document, scored)
    if not others and first.score is not None:
        print()
        if first.feasible:
            print("Feasible: it keeps to the case's limits on ports.")
        _print_advice(record)
        _print_worst_loss(record)
    _print_unused(record)
    print()
    if details:
        for name, design in designs.items():
            if others:
                _print_biases(design.to_dict(), f", for {name}")
            _print_details(design.to_dict(), f", for {name}" if others else "")
    else:
        print("Add --details for the error budget, each port's loss, and errors along the entry.")


def print_optimum(result: "Optimum", document: Record, scored: Sequence[str]) -> None:
    def cell(key: str, value: Any) -> Any:
        return f"{value:z.{4 if key.endswith('_m') else 1}f}" if isinstance(value, float) else value

    record = result.to_dict()
    ports = [{key: cell(key, value) for key, value in port.items()} for port in record["layout"]]
    several = len({port["transducer"] for port in ports}) > 1
    keys = [key for key in ports[0] if several or key != "transducer"]
    title = f"The compromise: the best-scoring of the front's {record['designs']} designs"
    _print_records(title, ports, keys)
    designs = {"compromise": result.compromise}
    if result.baseline:
        designs["baseline"] = result.baseline
    _print_objectives("Against the goals", designs, document, result.warnings)
    _print_faults(designs)
    _print_basis(result.compromise, document, scored)
    if record["lower_bound"]:
        say(
            f"Lower bound: no feasible layout scores below {record['lower_bound']:.4g}, so the "
            f"compromise is at most {record['gap_percent']:.2f}% above the best possible."
        )
    else:
        print("There is no lower bound.")
    if note := record["lower_bound_note"]:
        say(f"Note: {note}.")
    print()
    _print_budget(record, "")
    _print_advice(record)
    _print_worst_loss(record)


def print_sweep(result: "Sweep", document: Record, scored: Sequence[str]) -> None:
    counts = [
        row | {"meets_goals": _met(row["meets_goals"], result.warnings)} for row in result.counts
    ]
    keys = ("ports", "score", "lower_bound", "gain_percent", "trend", "meets_goals")
    _print_records("The best score for each port count; lower is better", counts, keys)
    _print_basis(next(iter(result.optima.values())).compromise, document, scored)
    for note in dict.fromkeys(row["note"] for row in counts if row["note"]):
        which = ", ".join(str(row["ports"]) for row in counts if row["note"] == note)
        say(f"Note on {which} ports: {note}")


def print_ending(record: Record, out: Path) -> None:
    _print_unused(record)
    print(f"Results are in {out}; open {out / 'report.html'}.")
