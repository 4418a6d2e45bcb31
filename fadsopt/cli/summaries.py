"""Placement results as tables on the terminal."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .common import print_table

Record = Mapping[str, Any]

# Short enough that a table fits 80 columns.
_HEADINGS = {
    "sigma_alpha_deg": "σ α, deg",
    "sigma_beta_deg": "σ β, deg",
    "sigma_q_percent": "σ q, %",
    "sigma_static_percent": "σ p∞, %",
    "sigma_wind_along_ms": "along",
    "sigma_wind_side_ms": "side",
    "sigma_wind_normal_ms": "normal",
    "rms_alpha_deg": "rms α, deg",
    "rms_beta_deg": "rms β, deg",
    "rms_q_percent": "rms q, %",
    "increase_percent": "increase, %",
    "gain_percent": "gain, %",
    "lower_bound": "lower bound",
    "trend": "1/√N trend",
    "meets_goals": "meets goals",
}


def _print_records(title: str, records: Sequence[Record], keys: Sequence[str]) -> None:
    def cell(value: Any) -> Any:
        return ("no", "yes")[value] if isinstance(value, bool) else value

    rows = ([cell(record.get(key)) for key in keys] for record in records)
    print_table(title, [_HEADINGS.get(key, key) for key in keys], rows)


def _print_objectives(title: str, designs: Mapping[str, Record], goals: Record) -> None:
    from fadsopt.placement.objectives.registry import objective_named

    objective = objective_named(next(iter(designs.values()))["objective"])
    names = objective.columns
    rows = []
    for label, record in designs.items():
        rows.append({"": label, **record})
        if "standard_errors" in record:
            rows.append({"": "  standard error", **record["standard_errors"]})
    allowed = objective.allowed(goals.values())
    rows.append({"": "the goals allow", **dict(zip(names, allowed, strict=True))})
    _print_records(title, rows, ["", *names, "score", "meets_goals"])


def _print_budget(record: Record) -> None:
    if budget := record.get("budget"):
        pairs = [(key, f"share_{key.split('_')[1]}_percent") for key in budget[0] if "sigma" in key]
        rows = (
            [row["source"], *(f"{row[sigma]:.3f} {row[share]:3.0f}%" for sigma, share in pairs)]
            for row in budget
        )
        title = "Where the error comes from: each source's σ, and its share of the variance"
        print_table(title, ["source", *(_HEADINGS[sigma] for sigma, _ in pairs)], rows)


def _print_advice(record: Record) -> None:
    for remedy in record["remedies"]:
        print(textwrap.fill(remedy["text"], 96, subsequent_indent="  "))
    print(
        f"Independent checks on the pressure table: {record['table_checks']} (sites of ports "
        "beyond the three that α, β and q need)."
    )


def print_evaluation(record: Record, goals: Record) -> None:
    if along := record.get("along_trajectory"):
        several = len({row["scenario"] for row in along}) > 1
        keys = [key for key in along[0] if "wind" not in key and (several or key != "scenario")]
        _print_records("Along the trajectory", along, keys)
        if winds := [key for key in along[0] if "wind" in key]:
            title = "σ of the wind with IMU aiding, m/s; along the flow needs [static_pressure]"
            _print_records(title, along, [*keys[: 1 + several], *winds])
    losses = record["port_loss"]
    _print_records("If one port is lost", losses, list(losses[0]))
    _print_budget(record)
    _print_objectives(f"{record['ports']} ports", {"this layout": record}, goals)
    _print_advice(record)
    print("Feasible." if record["feasible"] else "Not feasible:")
    for violation in record["violations"]:
        print(f"  {violation}")
    print_unused(record)


def print_comparison(records: Mapping[str, Record], goals: Record) -> None:
    _print_objectives(f"{len(records)} layouts; a lower score is better", records, goals)
    for name, record in records.items():
        for violation in record["violations"]:
            print(f"{name} is not feasible: {violation}")
    print_unused(next(iter(records.values())))


def print_unused(record: Record) -> None:
    if keys := record["unused_keys"]:
        print(textwrap.fill(f"Stated in the case but not used here: {', '.join(keys)}.", 96))


def print_optimum(record: Record, goals: Record) -> None:
    ports = [
        {k: round(v, 3) + 0.0 if isinstance(v, float) else v for k, v in port.items()}
        for port in record["layout"]
    ]
    several = len({port["transducer"] for port in ports}) > 1
    keys = [key for key in ports[0] if several or key != "transducer"]
    _print_records("The compromise layout", ports, keys)
    _print_budget(record)
    designs = {
        name: found
        for name, found in (("compromise", record), ("baseline", record["baseline"]))
        if found
    }
    _print_objectives(
        f"Against the goals; the front has {record['designs']} designs", designs, goals
    )
    _print_advice(record)
    if record["lower_bound"]:
        print(
            f"Proved: no feasible layout scores below {record['lower_bound']:.4g}, so the "
            f"compromise is at most {record['gap_percent']:.2f}% above the optimum."
        )
    else:
        print("There is no lower bound.")
    if note := record["lower_bound_note"]:
        print(textwrap.fill(f"Note: {note}.", 96, subsequent_indent="  "))


def print_sweep(counts: Sequence[Record]) -> None:
    keys = ("ports", "score", "lower_bound", "gain_percent", "trend", "meets_goals")
    _print_records("The best score for each port count; lower is better", counts, keys)
    for note in dict.fromkeys(row["note"] for row in counts if row["note"]):
        which = ", ".join(str(row["ports"]) for row in counts if row["note"] == note)
        print(f"Note on {which} ports: {note}")


def print_ending(headlines: Sequence[str], out: Path) -> None:
    print(*headlines, f"Results are in {out}; open {out / 'report.html'}.", sep="\n")
