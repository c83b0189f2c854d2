"""What a model family depends on, as one fingerprint, so that a night can skip what is unchanged."""

import hashlib
import json
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from typing import Any

from knockon._flows.settings.schema import Settings
from knockon._warehouse.connection import Connection, scalar


def checksums(db: Connection, source: str, days: Sequence[date]) -> list[str]:
    """The checksums of the loaded files that overlap the days or have no dates."""
    return [checksum for checksum, _ in _files(db, source, days)]


def _files(db: Connection, source: str, days: Sequence[date]) -> list[tuple[str, str]]:
    query = """select checksum, options from core.loads
        where status = 'loaded' and source = ? and coalesce(last_date >= ? and first_date <= ?, true)
        order by load_id"""
    return db.execute(query, [source, min(days), max(days)]).fetchall()


def settings_used(settings: Settings, families: Sequence[str]) -> dict[str, Any]:
    tables = {"rules": settings.rules} | {family: settings.night_options(family) for family in families}
    used = {name: table.model_dump(mode="json") for name, table in tables.items()}
    # validation.causes is written with the hindrances.
    causes = {
        name: source.model_dump(include={"causes", "coded_from_s"})
        for name, source in settings.sources.items()
        if source.causes or source.coded_from_s
    }
    return used | ({"causes": causes} if causes and "hindrance" in families else {})


def fingerprint_of(db: Connection, source: str, days: Sequence[date], *inputs: Any) -> str:
    query = """select service_date, operator from core.checks
        where source = ? and service_date in ? order by all"""
    flagged = db.execute(query, [source, list(days)]).fetchall()
    everything = [version("knockon"), _files(db, source, days), days, flagged, inputs]
    return hashlib.sha256(json.dumps(everything, default=str, sort_keys=True).encode()).hexdigest()


def is_done(db: Connection, source: str, family: str, fingerprint: str) -> bool:
    query = "select fingerprint from meta.ledger where source = ? and family = ?"
    return bool(scalar(db, query, source, family) == fingerprint)


def forget(db: Connection, source: str, family: str) -> None:
    db.execute("delete from meta.ledger where source = ? and family = ?", [source, family])


def mark_done(db: Connection, source: str, family: str, fingerprint: str) -> None:
    forget(db, source, family)
    db.execute("insert into meta.ledger values (?, ?, ?)", [source, family, fingerprint])
