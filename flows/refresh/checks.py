"""The data checks. What they flag stays in `core.calls`, and is kept out of the estimates."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.layout import key
from knockon._ingest.files.tabular.reading import first_rows
from knockon._ingest.readers.plain import KINDS
from knockon._warehouse.connection import Connection, sql_file, transaction
from knockon._warehouse.home import Home
from knockon._warehouse.store import Draft
from knockon._warehouse.tables.checks import CHECKS
from knockon._warehouse.writing import replace

_KNOWN = {key(name) for name in [*KINDS, "Service:Date", "Stop:Planned platform", "Stop:Actual platform"]}


class Finding(NamedTuple):
    service_date: date
    problem: str
    operator: str | None
    detail: str


def run_checks(draft: Draft, source: str) -> list[Finding]:
    """Bring `core.checks` up to date for a source, writing only if it differs. Returns what is new."""
    with draft.read() as db:
        found = {Finding(*row) for row in db.execute(sql_file(__file__, "checks"), [source]).fetchall()}
        found |= set(_changed_headers(db, draft.home, source))
        query = "select * exclude (source) from core.checks where source = ?"
        stored = {Finding(*row) for row in db.execute(query, [source]).fetchall()}
    if found != stored:
        rows = pl.DataFrame(
            sorted(found, key=str), schema=Finding._fields, orient="row", infer_schema_length=None
        )
        with draft.write() as db, transaction(db):
            replace(db, CHECKS, rows.sort("service_date", maintain_order=True), source, ())
    return sorted(found - stored, key=lambda finding: finding.service_date)


def _changed_headers(db: Connection, home: Home, source: str) -> list[Finding]:
    """A file that lost a column and gained an unknown one probably renamed it, so that it went unread.

    A file without a required column does not load at all. Other reader options, such as a column
    mapping, start the comparison afresh.
    """
    loads = db.execute(
        """select load_id, file, raw_path, format || options from core.loads
        where source = ? and status = 'loaded' and format in ('rdt', 'calls') order by load_id""",
        [source],
    ).fetchall()
    accepted: dict[str, dict[str, str]] = {}
    findings = []
    for load_id, file, raw_path, reading in loads:
        try:
            names = _header(home.path / str(raw_path))
        except (IngestError, OSError):
            continue  # raw/ may have been pruned; the calls are still good.
        before = accepted.get(reading, names)
        lost = [before[name] for name in before if name not in names and name in _KNOWN]
        gained = [names[name] for name in names if name not in before and name not in _KNOWN]
        if not (lost and gained):
            accepted[reading] = names
            continue
        detail = f"{file} has {', '.join(gained)} where earlier files had {', '.join(lost)}"
        days = db.execute(
            "select distinct service_date from core.calls where load_id = ?", [load_id]
        ).fetchall()
        findings += [Finding(day, "changed header", None, detail) for (day,) in days]
    return findings


def _header(path: Path) -> dict[str, str]:
    """The headers as written, by their form without case and spacing. A title may stand above them."""
    row = max(first_rows(path), key=lambda cells: sum(key(cell) in _KNOWN for cell in cells), default=[])
    return {key(cell): cell.strip() for cell in row}
