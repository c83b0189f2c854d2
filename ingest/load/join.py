"""Writing a timetable source and a delay source as one. Only the days whose inputs changed are redone."""

import json
from dataclasses import asdict, dataclass
from datetime import date

import polars as pl

from knockon._ingest import staging
from knockon._ingest.errors import IngestError
from knockon._ingest.load import load_log, merge
from knockon._ingest.load.load_log import Load
from knockon._ingest.load.run import MEMORY_LIMIT
from knockon._warehouse.connection import Connection, run_file, scalar, sql_file, transaction
from knockon._warehouse.stations import Stations
from knockon._warehouse.store import Draft

FORMAT = "join"
# These feeds give a stop's own id or a shortened name, which the timetable does not have.
FORMATS_WITHOUT_CODES = ["golemio", "szmap"]
CALLS_PER_STATION = 50  # Enough for a clear majority, also where some trains were retimed.


@dataclass(frozen=True)
class Pairing:
    joined: str
    timetable: str
    delays: str
    tolerance_s: float


def write_joined(draft: Draft, pairing: Pairing) -> Load | None:
    """None if the joined source is up to date."""
    with draft.read() as db:
        if scalar(
            db,
            "select count(*) from core.loads where source = ? and format <> ? and first_date is not null",
            pairing.joined,
            FORMAT,
        ):
            raise IngestError(f"joins.{pairing.joined}: a loaded source has that name; give the join another")
        codes = _timetable_codes(db, pairing)
        due = _due_days(db, pairing, codes)
    if not due:
        return None
    options = json.dumps(asdict(pairing))
    origin = f"{pairing.timetable} + {pairing.delays}"
    with draft.write() as db:
        db.execute(f"set memory_limit = '{MEMORY_LIMIT}'")
        staging.begin(db)
        db.register(
            "due",
            pl.DataFrame(due, schema={"service_date": pl.Date, "inputs": pl.String}, orient="row").to_arrow(),
        )
        db.register(
            "codes",
            pl.DataFrame(codes, schema={"given": pl.String, "code": pl.String}, orient="row").to_arrow(),
        )
        with transaction(db):
            load = Load(origin, origin, options, pairing.joined, FORMAT, load_id=load_log.next_id(db))
            run_file(db, __file__, "join", **asdict(pairing))
            merge.store(db, load, None, corrects=False)
            load.checksum = scalar(
                db,
                "select sha256(string_agg(inputs order by service_date)) from core.joins where source = ?",
                pairing.joined,
            )
            load_log.record(db, load)
    return load


def _timetable_codes(db: Connection, pairing: Pairing) -> list[tuple[str, str]]:
    """The delay source's stations that the timetable has under another code, found by name or by time."""
    timetable, found, unknown = Stations(db, pairing.timetable), [], []
    for given, names in Stations(db, pairing.delays).names.items():
        codes = next(filter(None, map(timetable.find, (given, given.zfill(5), *names))), [])
        if len(codes) == 1 and codes[0] != given:
            found.append((given, codes[0]))
        elif len(codes) != 1:
            unknown.append(given)
    lacks_codes = "select count(*) from core.loads where source = ? and format in ?"
    if unknown and scalar(db, lacks_codes, pairing.delays, FORMATS_WITHOUT_CODES):
        taken = [code for _, code in found]
        values = asdict(pairing) | {"stations": unknown, "taken": taken, "sample": CALLS_PER_STATION}
        found += run_file(db, __file__, "codes_by_time", **values).fetchall()
    return found


def _due_days(
    db: Connection, pairing: Pairing, codes: list[tuple[str, str]]
) -> list[tuple[date, str | None]]:
    """Each day with the fingerprint of its inputs, which is empty where it no longer has any."""
    values = {"joined": pairing.joined, "timetable": pairing.timetable, "delays": pairing.delays}
    settings = json.dumps([asdict(pairing), codes])
    return db.execute(sql_file(__file__, "join_due"), values | {"settings": settings}).fetchall()
