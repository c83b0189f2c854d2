"""Keeping what a refresh found, and comparing it with the earlier ones."""

from collections.abc import Sequence
from datetime import date

from knockon._warehouse.connection import Connection, run_file, scalar

# The tables that gain all their rows again at each refresh. The others only name changes, and stay small.
_REPEATED = ["history.lines", "history.delays", "history.sections", "history.scorecard"]
_EXPIRED = """from {table} where refresh_id in (select refresh_id from meta.runs where finished_at < ?)
    and refresh_id not in (select max(refresh_id) from {table} group by source)"""


def count_before(db: Connection, day: date) -> int:
    """The rows that `delete_before` would delete."""
    return sum(scalar(db, f"select count(*) {_EXPIRED.format(table=table)}", day) for table in _REPEATED)


def delete_before(db: Connection, day: date) -> None:
    """Each source's latest refresh stays, however old, since the next is compared with it."""
    for table in _REPEATED:
        db.execute(f"delete {_EXPIRED.format(table=table)}", [day])


def keep_scores(db: Connection, refresh_id: int) -> None:
    run_file(db, __file__, "keep_scores", refresh_id=refresh_id)


def keep_parameters(db: Connection, refresh_id: int, stations: Sequence[str]) -> None:
    """`stations` are those to which the refresh was limited, if any."""
    query = (
        "select source, hours, train_from, coalesce(test_to, train_to) from meta.runs where refresh_id = ?"
    )
    [(source, hours, first, last)] = db.execute(query, [refresh_id]).fetchall()
    run = {"refresh_id": refresh_id, "source": source}
    run_file(db, __file__, "keep_parameters", stations=list(stations), **run)
    run_file(db, __file__, "drift", hours=hours, **run)
    run_file(db, __file__, "timetable_changes", first=first, last=last, **run)
