"""Keeping what a refresh found, and comparing it with the earlier ones."""

from collections.abc import Sequence

from knockon._warehouse.connection import Connection, run_file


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
