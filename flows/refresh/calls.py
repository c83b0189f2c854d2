"""From the warehouse to the prepared calls."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import polars as pl

from knockon._flows.settings.schema import Settings
from knockon._models.records.batches import spans
from knockon._models.records.preparation import described, joined
from knockon._warehouse.connection import Connection, sql_file
from knockon._warehouse.frames import fetch_frame


def load_calls(
    db: Connection,
    source: str,
    days: Sequence[date],
    settings: Settings,
    hours: tuple[int, int] = (0, 24),
    stations: Sequence[str] = (),
    test_days: Sequence[date] = (),
    calling_at: Sequence[str] = (),
) -> pl.DataFrame:
    """The `days` and the later `test_days`; with `calling_at`, only the whole runs with a row there."""
    query = sql_file(__file__, "calls_for_models").rstrip(";\n")
    if calling_at:
        query = f"""from ({query}) semi join (from core.calls where source = $1
            and service_date in (select unnest($2)) and station in (select unnest($4))
        ) using (service_date, run_id)"""
    counts = "select service_date, count(*) from core.calls where source = ? group by 1"
    sizes = dict(db.execute(counts, [source]).fetchall())

    def fetch(part: list[date]) -> pl.DataFrame:
        trusted = [day for day in part if settings.rules.trusts(day)]
        return fetch_frame(db, query, source, part, trusted, *([list(calling_at)] if calling_at else []))

    train, test = (spans((day, sizes.get(day, 1)) for day in sorted(period)) for period in (days, test_days))
    describe = partial(described, rules=settings.rules, hours=hours, stations=stations)
    batches = [describe(fetch(batch), None) for batch in train]
    past = pl.concat(batches)
    return joined([*batches, *(describe(fetch(batch), past) for batch in test)], settings.rules)
