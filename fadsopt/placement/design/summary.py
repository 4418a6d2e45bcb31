"""A decision in words and short tables, for the terminal and the report alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fadsopt.placement.quantities import SYMBOLS, columns
from fadsopt.placement.verdict import listed, proviso, worst_points

Record = Mapping[str, Any]

_ESTIMATORS = {
    "filter": "the filter",
    "aided": "one aided reading",
    "pressures": "pressures alone",
}
_ABILITIES = {
    "survive": "without any one port",
    "detect": "detect a failed transducer",
    "isolate": "name a failed transducer",
}


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def shown(value: float | None, form: str = ".3g", unit: str = "") -> str:
    return "-" if value is None else f"{value:{form}}{unit}"


def missed_errors(figures: Record) -> str:
    if None in (values := [figures[key] for key in columns("missed")]):
        return "any size"
    return " ".join(
        shown(x, ".1f" if x >= 0.1 else ".1g", unit) for x, unit in zip(values, "°°%", strict=True)
    )


@dataclass(frozen=True, eq=False)
class Summary:
    """`record` is what `fadsopt design --json` prints."""

    record: Record

    @property
    def flown(self) -> Record:
        """The row of the estimator that must meet the goals."""
        name = self.record["requirements"]["estimator"]
        return next(row for row in self.record["estimators"] if row["name"] == name)

    def _why(self) -> str:
        chosen, counts = self.record["chosen_for"], self.record["counts"]
        if chosen["reason"] != "requirements":
            if self.record["fewest"]["diminishing_returns"] is None:
                return "the most that were tried, since each still pays"
            return "the point of diminishing returns"
        goals = listed([SYMBOLS[name] for name in chosen["goals"]] or [""])
        aims = [f"meet the goal{'s' * (len(chosen['goals']) > 1)} for {goals}"] * bool(goals)
        if chosen["failure"] == "survive":
            aims = [f"{(aims or ['give α, β and q'])[0]} {_ABILITIES['survive']}"]
        elif chosen["failure"] != "none":
            aims.append(_ABILITIES[chosen["failure"]])
        tried = " of those tried" * (self.record["ports"] == counts[0]["ports"] > 3)
        return f"the fewest{tried} that {', and '.join(aims)}"

    def checklist(self) -> dict[str, str]:
        """Each requirement, and whether it is "met", "missed" or a "tie"."""
        found = {f"{name} goal": verdict for name, verdict in self.flown["verdicts"].items()}
        if (failure := self.record["requirements"]["failure"]) != "none":
            met = self.record["chosen_for"]["failure"] == failure
            found[f"{failure} a fault"] = "met" if met else "missed"
        return found

    def headlines(self) -> list[str]:
        """The decision, whether it meets the requirements, and each reason why not."""
        record = self.record
        form = ", in a symmetric layout" * record["symmetric"]
        first = f"Drill {record['ports']} ports{form}: {self._why()}."
        if record["meets_requirements"]:
            return [first, f"That meets all the requirements{proviso(record['warnings'])}."]
        short = [
            f"it {verb} the goal for {listed(symbols)}"
            for verdict, verb in (("missed", "misses"), ("tie", "ties with"))
            if (symbols := [SYMBOLS[k] for k, v in self.flown["verdicts"].items() if v == verdict])
        ]
        because = f": {', and '.join(short)}" if short else ""
        return [
            first,
            f"That does not meet all the requirements{because}.",
            *(each["text"] for each in record["floors"]),
        ]

    def assumptions(self) -> list[str]:
        name = _ESTIMATORS[self.flown["name"]]
        if machs := self.flown["check_mach"]:
            name += f" at Mach {max(machs):g} to {min(machs):g}"
        found = [
            f"The goals are judged by {name}. It takes as known {self.flown['takes_as_known']}."
        ]
        if "altitude_m" in self.record["along_trajectory"][0]:
            found.append(worst_points(self.record))
        if self.flown["name"] == "filter":
            found.append(
                "Scores and faults are of one reading, which takes as known "
                f"{self.record['takes_as_known']}."
            )
        return found

    def fewest(self) -> TextTable:
        none = f"none up to {self.record['counts'][-1]['ports']}"
        return TextTable(
            [
                "Fewest ports for",
                "diminishing returns",
                "the goals",
                "detecting a fault",
                "naming it",
            ],
            [["", *(str(count or none) for count in self.record["fewest"].values())]],
        )

    def estimators(self) -> TextTable:
        def cell(row: Record, name: str) -> str:
            times, error = row["times_goal"][name], row["standard_errors"][name]
            if times is None:
                return "not observed"
            # Rounded to 1.00, a near miss would read as a pass.
            times = max(times, 1.01) if row["verdicts"][name] == "missed" else times
            return f"{times:.2f}{f' ± {error:.2f}' if error else ''} {row['verdicts'][name]}"

        rows = [
            [
                row["name"] + " (to be flown)" * (row is self.flown),
                *(cell(row, name) for name in row["verdicts"]),
            ]
            for row in self.record["estimators"]
        ]
        loss = ", worst port lost" * self.record["chosen_for"]["without_one_port"]
        return TextTable(
            [f"3σ ÷ goal{loss}", *map(SYMBOLS.__getitem__, self.flown["verdicts"])], rows
        )

    def _rivals(self) -> dict[str, Record]:
        found = {}
        for each in self.record["patterns"]:
            if each["score"] is not None:
                found[f"best {each['name']}"] = each
            if each.get("alternative"):
                found[f"another {each['name']}"] = each["alternative"]
        return found

    def layouts(self) -> TextTable:
        record, truth = self.record, "truth" in self.record
        rows = [
            [
                name,
                shown(each["score"], ".3f"),
                *([shown(each["truth"]["score"], ".3f")] if truth else []),
                missed_errors(each),
                shown(each["confusion"], ".2f"),
                shown(each.get("design_better_percent"), ".0f", "% of draws"),
            ]
            for name, each in {
                "this design": {**record, **record["faults"]},
                **self._rivals(),
            }.items()
        ]
        header = [
            f"{record['ports']} ports",
            "score",
            *["on truth"] * truth,
            "missed α β q",
            "confusion",
        ]
        return TextTable([*header, "design is better in"], rows)

    def about_patterns(self) -> str:
        record = self.record
        good = [name for name, each in self._rivals().items() if each["does_as_well"]]
        absent = [each["name"] for each in record["patterns"] if each["score"] is None]
        what = "the requirements" if record["meets_requirements"] else "the same requirements"
        text = f"No {' or '.join(absent)} of this count fits the limits. " * bool(absent)
        if good:
            text += f"A plain pattern meets {what} as well: {listed(good)}."
        elif present := [each["name"] for each in record["patterns"] if each["score"] is not None]:
            text += f"No {' or '.join(present)} of this count was found that meets {what}."
        return text.strip()
