"""How the blame compares with the causes that a feed recorded, in sentences and in a table."""

from collections.abc import Sequence
from typing import Any

from knockon._report.datasets import Dataset

KNOCK_ON = "knock-on"
# These say nothing of whether another train was the cause.
SILENT = ("no code", "unmapped", "unknown")

Rows = Sequence[dict[str, Any]]


def _sum(rows: Rows, column: str = "cases") -> float:
    return float(sum(row[column] for row in rows))


def _blamed(rows: Rows) -> Rows:
    return [row for row in rows if row["inferred_kind"]]


def _of_recorded_kind(rows: Rows) -> Rows:
    return [row for row in _blamed(rows) if row["inferred_kind"] == row["recorded_kind"]]


def _shares(rows: Rows) -> str:
    cases, minutes = _sum(rows), _sum(rows, "lost_min")
    return (
        f"in {_sum(_blamed(rows)) / cases:.0%} of the {cases:,.0f} cases, "
        f"for {_sum(rows, 'knock_on_min') / minutes:.0%} of their {minutes:,.0f} minutes"
    )


def cause_sentences(causes: Dataset) -> list[str]:
    rows, said = causes.records, []
    if by_trains := [row for row in rows if row["recorded_cause"] == KNOCK_ON]:
        said.append(f"Where another train is the recorded cause, knockon blamed one {_shares(by_trains)}.")
        if found := _sum([row for row in _blamed(by_trains) if row["recorded_kind"]]):
            same = _sum(_of_recorded_kind(by_trains))
            said.append(f"It named the recorded kind in {same / found:.0%} of those found that have one.")
    if others := [row for row in rows if row["recorded_cause"] not in (KNOCK_ON, *SILENT)]:
        said.append(f"Where another cause is recorded, it blamed a train {_shares(others)}.")
    if unmapped := _sum([row for row in rows if row["recorded_cause"] == "unmapped"]):
        said.append(
            f"Codes that the source's setting `causes` does not map are on {unmapped:,.0f} of the cases."
        )
    if rows:
        where = "" if rows[0]["scope"] == "all" else f" Only {rows[0]['scope']} was analysed."
        said.append(
            f"A loss of under {rows[0]['coded_from_s']:,.0f} s that has no code is not counted.{where}"
        )
    return said


def cause_table(causes: Dataset) -> Dataset:
    groups: dict[tuple[str, str | None], list[dict[str, Any]]] = {}
    for row in sorted(causes.records, key=lambda row: row["recorded_cause"] != KNOCK_ON):
        groups.setdefault((row["recorded_cause"], row["recorded_kind"]), []).append(row)
    columns = [
        "Recorded cause",
        "Cases",
        "A train blamed (%)",
        "As that kind (%)",
        "Lost (min)",
        "Blamed (min)",
    ]
    table = [
        [
            f"{cause}: {kind}" if kind else cause,
            _sum(rows),
            100 * _sum(_blamed(rows)) / _sum(rows),
            100 * _sum(_of_recorded_kind(rows)) / _sum(rows) if kind else None,
            _sum(rows, "lost_min"),
            _sum(rows, "knock_on_min"),
        ]
        for (cause, kind), rows in groups.items()
    ]
    return Dataset.of(columns, table)
