"""What an export's rows need before they are calls, and what its user must be told."""

from datetime import date

from knockon._ingest.load.load_log import Load
from knockon._warehouse.connection import Connection, run_file, scalar

# How many, and the day, train and station of the first.
Example = tuple[int, date, str, str]


def form_calls(db: Connection, load: Load) -> list[str]:
    """Part the runs of operators that share a number, and merge half rows. Gives warnings."""
    days = {"source": load.source, "first": load.first_date, "last": load.last_date}
    if scalar(db, "select count(*) from staged where run_id is null and operator is not null"):
        run_file(db, __file__, "operators", **days)
    if run_file(db, __file__, "half_pairs").fetchall()[0][0]:
        run_file(db, __file__, "merge_halves")
    return [
        f"{count:,} rows are the other half of a call from an earlier file, first {_place(*first)}. "
        "Halves are merged only within one file, so save the arrivals and the departures as one table"
        for count, *first in run_file(db, __file__, "other_halves", **days).fetchall()
    ]


def repeated_halves(db: Connection, load: Load) -> int:
    """The rows that were merged into a call which the source had already."""
    query = """select count(*) from half_pairs anti join (from core.calls where load_id = ?)
        using (service_date, run_id, station, planned_arrival)"""
    return int(scalar(db, query, load.load_id))


def differing_duplicates(db: Connection) -> list[Example]:
    query = """select count(*) over (), service_date, train_number, station from repeated
        where differs order by position limit 1"""
    return db.execute(query).fetchall()


def duplicates_warning(found: list[Example]) -> list[str]:
    if not found:
        return []
    return [
        f"{sum(count for count, *_ in found):,} rows were taken for duplicates "
        f"though their values differ, first {_place(*found[0][1:])}. "
        "Of rows with the same run, station and planned time the last counts. "
        "If they are an arrival and a departure, tell them apart with a `query`"
    ]


def _place(day: date, train: str, station: str) -> str:
    return f"train {train} at {station} on {day}"
