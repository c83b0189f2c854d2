"""What a source holds and what changed, in plain words. The sentences are text; the template escapes them."""

from datetime import date
from typing import NamedTuple

from knockon._report.datasets import Data
from knockon._warehouse.gaps import gaps


class Finding(NamedTuple):
    heading: str
    sentences: list[str]


def findings(data: Data, today: date | None) -> list[Finding]:
    """Without `today`, as for simulated records, nothing is said about their age."""
    found = [
        Finding("The data", _freshness(data, today)),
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
