"""A source's findings in plain words. The sentences are text; the template escapes them."""

import re
from datetime import date
from typing import Any, NamedTuple

from knockon._report.datasets import Dataset
from knockon._warehouse.gaps import gaps

Data = dict[str, Dataset]

_OPENINGS = {
    "validated": "Holds",
    "rejected": "Rejected",
    "no better than baseline": "No better than the baseline",
    "too little data": "Too little data",
}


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
    days = f"{_count(held['days'], 'day')}, {held['first_day']} to {held['last_day']}"
    said = [f"{_count(held['calls'], 'call')} on {days}; {held['measured_share'] or 0:.0%} measured."]
    if today and (age := (today - date.fromisoformat(held["last_day"])).days) >= 0:
        said.append(f"The newest day was {_count(age, 'day')} old when this report was written.")
    missing = sum(map(len, gaps([date.fromisoformat(day) for (day,) in data["days"].rows])))
    said.append(
        f"{_count(missing, 'day')} missing, {held['flagged_days']} flagged by the data checks, "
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
    questions: dict[str, dict[str, list[str]]] = {}
    for row in sorted(scores, key=lambda row: (row["verdict"] != "validated", -(row["skill"] or 0))):
        question = re.sub(r" \((s|min)\)", "", row["question"])
        questions.setdefault(question, {}).setdefault(row["verdict"], []).append(_with_evidence(row))
    return [
        f"{question[0].upper()}{question[1:]}. "
        + " ".join(f"{_OPENINGS[verdict]}: {', '.join(models)}." for verdict, models in verdicts.items())
        for question, verdicts in questions.items()
    ]


def _with_evidence(score: dict[str, Any]) -> str:
    if score["verdict"] == "validated":
        return f"{score['model']} ({score['skill']:.1%} less error than the baseline)"
    if score["verdict"] == "rejected" and score["ratio"] is not None:
        return f"{score['model']} ({score['ratio']:.2g} times the observed)"
    return str(score["model"])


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
            f"{row['name']} {row['planned_time']}, platform {row['platform']}: {row['train_number']} "
            f"held up by {row['holder_train_number']} ({buffer}); {row['expected_conflicts']:.1f} "
            f"conflicts expected in {_count(row['days'], 'day')}{seen}."
        )
    return said


def _changes(data: Data) -> list[str]:
    said = [
        f"The timetable changed by {row['service_date']}: {row['new_share']:.0%} of that day's calls are new."
        for row in data["timetable_changes"].records
    ]
    said += [
        f"On {row['question']}, {row['model']} went from {row['earlier_verdict']} to {row['verdict']}."
        for row in data["verdict_changes"].records
    ]
    if drift := data["drift"].records:
        said.append(
            f"{_count(drift[0]['total'], 'parameter')} moved beyond the intervals; see history.drift."
        )
        said += [
            f"{row['station']}, line {row['line']} {row['direction']}: "
            f"{row['parameter']} went from {row['earlier']:g} to {row['value']:g}."
            for row in drift
        ]
    refreshes = data["refreshes"].rows[0][0]
    if said or not refreshes:
        return said
    return ["This is the first run." if refreshes == 1 else "No verdict changed and no parameter moved."]
