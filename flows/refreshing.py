"""The plain steps that estimate, model and validate."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import polars as pl

from flows.console import tell
from flows.errors import RunError, UsageError
from flows.settings import Refresh, Settings
from flows.studies import load_study, loaded_sources
from models import registry
from models.inputs import Input
from models.outcome import Outcome
from models.scoring import scorecard
from models.study import Study
from warehouse.connection import Connection, scalar, transaction
from warehouse.frames import fetch_frame
from warehouse.home import Home
from warehouse.store import Draft, drafting
from warehouse.tables import all_tables
from warehouse.tables.history import LINES as PAST_LINES
from warehouse.tables.history import SCORECARD as PAST_SCORES
from warehouse.tables.meta import RUNS
from warehouse.tables.validation import DAYS, NOTES, SCORECARD
from warehouse.writing import insert, replace

SHARED = ["source", "family", "scope", "train_from", "train_to", "test_from", "test_to", "hours"]


def refresh(home: Home, settings: Settings, request: Refresh, source: str | None = None) -> list[str]:
    """Refresh one source or each by itself, and publish. Returns the failures."""
    failures = []
    with drafting(home) as draft:
        with draft.read() as db:
            sources = loaded_sources(db)
        if not sources:
            raise RunError(
                "No calls are loaded yet. Use `knockon ingest PATH`, `knockon run` or `knockon demo`."
            )
        if source and source not in sources:
            raise UsageError(f"there is no source {source!r}; loaded are {', '.join(sources)}")
        for name in [source] if source else sources:
            with draft.read() as db:
                study = load_study(db, name, request, settings)
            outcomes = {
                family: run_family(family, study, settings.options(family)) for family in families(request)
            }
            validate(draft, store_outcomes(draft, name, study, outcomes, settings))
            failures += [n.note for outcome in outcomes.values() for n in outcome.notes if n.kind == "failed"]
    return failures


def families(request: Refresh) -> list[str]:
    if unknown := set(request.models) - set(registry.MODELS):
        raise UsageError(f"there is no model {min(unknown)!r}; choose from {', '.join(registry.MODELS)}")
    wanted = [name for name in registry.MODELS if name in request.models or not request.models]
    return [
        "estimate",
        *(name for name in wanted if find_spec(f"models.{name}") and find_spec(f"models.{name}.nightly")),
    ]


def run_family(family: str, study: Study, options: Input) -> Outcome:
    tell(f"  {family}")
    return registry.nightly(family).run(study, options)


def store_outcomes(
    draft: Draft, source: str, study: Study, outcomes: dict[str, Outcome], settings: Settings
) -> int:
    """Write what the families found, and return the number of the refresh."""
    context = {
        "source": source,
        "scope": ", ".join(study.stations) or "all",
        "train_from": study.train_days[0],
        "train_to": study.train_days[-1],
        "test_from": min(study.test_days, default=None),
        "test_to": max(study.test_days, default=None),
        "hours": "{}-{}".format(*study.hours),
    }
    with draft.write() as db, transaction(db):
        for family, outcome in outcomes.items():
            for table in all_tables().values():
                if table.family == family:
                    replace(db, table, outcome.tables.get(table.name, pl.DataFrame()), source, study.stations)
            for table in (DAYS, SCORECARD, NOTES):
                db.execute(
                    f"delete from {table.name} where source = $1 and family = $2 and $3 in (scope, 'all')",
                    [source, family, context["scope"]],
                )
            for days in outcome.scores:
                insert(db, DAYS, days, family=family, **context)
            notes = pl.DataFrame([asdict(note) for note in outcome.notes], infer_schema_length=None)
            insert(db, NOTES, notes, source=source, family=family, scope=context["scope"])
        refresh_id = _record_run(db, context, list(outcomes), settings)
        insert(
            db, PAST_LINES, outcomes["estimate"].tables["params.lines"], source=source, refresh_id=refresh_id
        )
    return refresh_id


def _record_run(db: Connection, context: dict[str, Any], computed: list[str], settings: Settings) -> int:
    checksums = scalar(
        db,
        """select coalesce(list(checksum order by load_id), []) from core.loads
        where status = 'loaded' and source = ? and last_date >= ? and first_date <= ?""",
        *[context["source"], context["train_from"], context["test_to"] or context["train_to"]],
    )
    used = {"rules": settings.rules} | {family: settings.options(family) for family in computed}
    run = {
        "refresh_id": scalar(db, "select coalesce(max(refresh_id), 0) + 1 from meta.runs"),
        "finished_at": datetime.now(UTC),
        "version": version("knockon"),
        "seed": settings.seed,
        "settings": json.dumps({name: table.model_dump(mode="json") for name, table in used.items()}),
        "checksums": checksums,
        "families": computed,
    }
    insert(db, RUNS, pl.DataFrame([run]), **context)
    return int(run["refresh_id"])


def validate(draft: Draft, refresh_id: int) -> None:
    """Judge a refresh's daily scores, and write the verdicts to the scorecard and its history."""
    with draft.write() as db, transaction(db):
        seed = scalar(db, "select seed from meta.runs where refresh_id = ?", refresh_id)
        days = fetch_frame(
            db,
            """select days.* from validation.days join meta.runs using (source, scope)
            where refresh_id = ? and family in families order by days.rowid""",
            refresh_id,
        )
        for key, group in days.partition_by(SHARED, as_dict=True, maintain_order=True).items():
            rows, shared = scorecard(group, seed), dict(zip(SHARED, key, strict=True))
            insert(db, SCORECARD, rows, **shared)
            insert(db, PAST_SCORES, rows, refresh_id=refresh_id, **shared)
