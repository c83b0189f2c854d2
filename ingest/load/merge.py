"""Moving staged records into `core`, and counting them."""

from datetime import date

from knockon._ingest.load import directions, exports, station_names
from knockon._ingest.load.load_log import Load
from knockon._warehouse.connection import Connection, run_file, scalar

# A yearly file is worked through some days at a time.
CHUNK_ROWS = 3_000_000


def store(db: Connection, load: Load, records: int | None, *, corrects: bool) -> list[str]:
    """Fill in the load's counts and give warnings. With `corrects`, it replaces its origin's last file."""
    names = {"source": load.source, "load_id": load.load_id}
    checked = run_file(db, __file__, "check", file=load.file, **names).fetchall()
    [(accepted, load.first_date, load.last_date, resolution)] = checked
    load.rows_rejected = scalar(db, "select count(*) from staged") - accepted
    touched = [load.first_date, load.last_date]
    if accepted and corrects:
        touched += _withdraw_earlier_version(db, load)
    is_plain = load.format == "calls" and accepted
    notes = exports.form_calls(db, load) if is_plain else []
    changed, differing, backward = accepted, [], []
    for days in _chunks(db):
        changed -= _merge(db, load, days, resolution, corrects)
        differing += exports.differing_duplicates(db)
        backward += db.execute("select service_date, run_id from backward_runs order by all").fetchall()
    if backward:
        day, run = backward[0]
        notes.append(
            f"the times of {len(backward):,} run(s) go backwards, first {run} on {day}; they are flagged"
        )
    changed -= exports.repeated_halves(db, load) if is_plain else 0
    [(withdrawn, *span)] = run_file(db, __file__, "withdraw", **names).fetchall()
    if load.format == "stations":
        records, changed = _count_stations(db, load)

    usable = accepted if records is None else records
    load.rows_loaded = min(usable, changed + withdrawn)
    load.rows_duplicate = usable - load.rows_loaded
    load.rows_read = usable + load.rows_rejected
    days = [day for day in touched + span if day]
    first, last = min(days, default=None), max(days, default=None)
    run_file(db, __file__, "finish", source=load.source, first=first, last=last)
    station_names.share(db, str(load.source), is_list=load.format == "stations")
    return notes + (exports.duplicates_warning(differing) if corrects else [])


def _merge(db: Connection, load: Load, days: list[date], resolution_s: int, corrects: bool) -> int:
    """Write the calls of some days, and return how many were there already."""
    assert load.source
    db.execute("set variable first = ?", [days[0]]).execute("set variable last = ?", [days[-1]])
    run_file(db, __file__, "complete", resolution_s=resolution_s)
    directions.learn(db, load.source)
    names = {"source": load.source, "load_id": load.load_id}
    merged = run_file(db, __file__, "merge", resolution_s=resolution_s, corrects=corrects, **names)
    return int(merged.fetchall()[0][0])


def _count_stations(db: Connection, load: Load) -> tuple[int, int]:
    """The rows of a station list, and how many of them are new."""
    news = """select count(distinct station) from staged_stations
        anti join (from core.stations where source = ?) using (station, name)"""
    return scalar(db, "select count(*) from staged_stations"), scalar(db, news, load.source)


def _chunks(db: Connection) -> list[list[date]]:
    query = f"""
        with days as (
            select service_date, sum(count(*)) over (order by service_date) // {CHUNK_ROWS} as chunk
            from accepted group by service_date
        )
        select list(service_date order by service_date) from days group by chunk order by chunk
    """
    return [days for (days,) in db.execute(query).fetchall()]


def _withdraw_earlier_version(db: Connection, load: Load) -> list[date]:
    """Remove the rows of the file that this one corrects, and return the ends of their dates.

    A rolling export, whose first day moves forward, corrects only the days that it still holds. Once an
    export is known to roll, its last day need not move too: a weekend may have had no trains. An older
    version that is put back leaves the days that came after it.
    """
    assert load.first_date and load.last_date
    earlier = db.execute(
        """select load_id, first_date, last_date from core.loads
        where source = ? and origin = ? and status = 'loaded' and first_date <= ? and last_date >= ?
        order by load_id desc""",
        [load.source, load.origin, load.last_date, load.first_date],
    ).fetchall()
    origin = "from core.loads where source = ? and origin = ? and status = 'loaded'"
    is_rolling = scalar(db, f"select count(distinct first_date) > 1 {origin}", load.source, load.origin)
    withdrawn = []
    for age, (load_id, first, last) in enumerate(earlier):
        has_moved_on = age > 0 or (load.first_date > first and (load.last_date > last or is_rolling))
        is_put_back = is_rolling and load.first_date < first
        span = [load.first_date, load.last_date] if has_moved_on or is_put_back else [first, last]
        db.execute(
            "delete from core.calls where load_id = ? and service_date between ? and ?", [load_id, *span]
        )
        if not scalar(db, "select count(*) from core.calls where load_id = ?", load_id):
            db.execute("update core.loads set status = 'replaced' where load_id = ?", [load_id])
            db.execute("delete from core.rejects where load_id = ?", [load_id])
        withdrawn += span
    return withdrawn
