"""A source's findings in plain words. The sentences are text; the template escapes them."""

from datetime import date
from typing import NamedTuple

from report.datasets import Dataset

Data = dict[str, Dataset]


class Finding(NamedTuple):
    heading: str
    sentences: list[str]


def findings(data: Data, today: date | None) -> list[Finding]:
    """Without `today`, as for simulated records, nothing is said about their age."""
    found = [
        Finding("The data", _freshness(data, today)),
        Finding("Which models hold", _verdicts(data)),
        Finding("Stations with the most platform conflicts", _stations(data)),
        Finding("Train pairs most likely to meet", _pairs(data)),
        Finding("Since the last run", _changes(data)),
    ]
    return [finding for finding in found if finding.sentences]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _freshness(data: Data, today: date | None) -> list[str]:
    [held] = data["freshness"].records
    said = [
        f"{held['calls']:,} calls on {_count(held['days'], 'day')}, {held['first_day']} to {held['last_day']}."
    ]
    if today and (age := (today - date.fromisoformat(held["last_day"])).days) >= 0:
        said.append(f"The newest day was {_count(age, 'day')} old when this report was written.")
    said.append(
        f"{held['measured_share'] or 0:.0%} of the calls have a measured time. In between, "
        f"{_count(held['missing_days'], 'day')} missing and {held['flagged_days']} flagged by the data checks; "
        f"{_count(held['rejected'], 'input row')} rejected."
    )
    for run in data["run"].records:
        tested = f"tested on {run['test_from']} to {run['test_to']}" if run["test_from"] else "not tested"
        said.append(f"Trained on {run['train_from']} to {run['train_to']}, {tested}, hours {run['hours']}.")
        if (run["test_to"] or run["train_to"]) < held["last_day"]:
            said.append("Newer days are loaded than the models have seen.")
    return said


def _verdicts(data: Data) -> list[str]:
    scores = data["scores"].records
    if not scores:
        return ["Nothing has been modelled yet: run knockon refresh."]
    openings = {
        "validated": "Beat their baseline and come within 20% of reality",
        "rejected": "Rejected, being over 20% off",
        "no better than baseline": "No better than their baseline",
        "too little data": "Too little data to tell",
    }
    said = []
    for verdict, opening in openings.items():
        models: dict[str, dict[str, None]] = {}
        for row in scores:
            if row["verdict"] == verdict:
                off = (
                    f" ({row['ratio']:.2g} times the observed)"
                    if verdict == "rejected" and row["ratio"]
                    else ""
                )
                models.setdefault(row["question"], {})[row["model"] + off] = None
        if models:
            listed = "; ".join(f"{', '.join(names)} for {question}" for question, names in models.items())
            said.append(f"{opening}: {listed}.")
        elif verdict == "validated":
            said.append("No model is validated on these records.")
    return said


def _stations(data: Data) -> list[str]:
    return [
        f"{row['name']}: {row['conflicts']:,} of {row['arrivals']:,} arrivals ({row['conflict_share']:.1%}) "
        "found their platform taken."
        for row in data["worst_stations"].records
    ]


def _pairs(data: Data) -> list[str]:
    said = []
    for row in data["worst_pairs"].records:
        buffer = f"{abs(row['buffer_s'])} s planned {'buffer' if row['buffer_s'] >= 0 else 'overlap'}"
        seen = "" if row["observed_conflicts"] is None else f", {row['observed_conflicts']} seen"
        said.append(
            f"{row['name']} {row['planned_time']}, platform {row['platform']}: {row['train_number']} held up by "
            f"{row['holder_train_number']} ({buffer}); {row['expected_conflicts']:.1f} conflicts expected "
            f"in {_count(row['days'], 'day')}{seen}."
        )
    return said


def _changes(data: Data) -> list[str]:
    said = [
        f"The timetable changed by {row['service_date']}: {row['new_share']:.0%} of that day's calls are new."
        for row in data["timetable_changes"].records
    ]
    said += [
        f"{row['model']} for {row['question']} went from {row['earlier_verdict']} to {row['verdict']}."
        for row in data["verdict_changes"].records
    ]
    if drift := data["drift"].records:
        moved = "; ".join(
            f"{row['parameter']} of line {row['line']} {row['direction']} at {row['station']}, "
            f"{row['earlier']:g} to {row['value']:g}"
            for row in drift
        )
        said.append(
            f"{_count(drift[0]['total'], 'parameter')} moved beyond the intervals. On the busiest lines: {moved}."
        )
    refreshes = data["refreshes"].rows[0][0]
    if said or not refreshes:
        return said
    return ["This is the first run." if refreshes == 1 else "No verdict changed and no parameter moved."]
