"""Writing a refresh: each family's tables, then the verdicts and what changed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version

import polars as pl

from knockon._flows import failures
from knockon._flows.console import warn
from knockon._flows.failures import Failure
from knockon._flows.refresh import fingerprint
from knockon._flows.refresh.causes import cross_causes
from knockon._flows.refresh.checks import Finding
from knockon._flows.refresh.plan import RefreshPlan
from knockon._flows.settings.schema import Settings
from knockon._models.outcome import Note, Outcome
from knockon._models.scoring.scorer import scorecard, unjudged_notes
from knockon._warehouse import history
from knockon._warehouse.connection import Connection, scalar, transaction
from knockon._warehouse.frames import fetch_frame
from knockon._warehouse.schema import Table
from knockon._warehouse.store import Draft
from knockon._warehouse.tables import all_tables
from knockon._warehouse.tables.meta import RUNS
from knockon._warehouse.tables.validation import DAYS, NOTES, SCORECARD
from knockon._warehouse.writing import insert, non_finite_counts, replace

NOT_FINITE = "came out as NaN or infinite"


@dataclass
class Refreshed:
    """What became of one source."""

    source: str
    scope: str = "all"
    refresh_id: int | None = None
    """Empty where nothing was written."""
    failures: list[Failure] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    """What the data checks flagged for the first time."""


def store_outcomes(
    draft: Draft, plan: RefreshPlan, outcomes: Mapping[str, Outcome | Exception], settings: Settings
) -> Refreshed:
    """Write each family's outcome whole or not at all: one that fails keeps its earlier results."""
    done, written = Refreshed(plan.source, plan.scope), []
    with draft.write() as db:
        for family in plan.due:
            try:
                if isinstance(outcome := outcomes[family], Exception):
                    raise outcome
                with transaction(db):
                    done.failures += _write_family(db, plan, family, outcome)
                    if family == "hindrance":
                        cross_causes(db, plan, settings)
                written.append(family)
            except Exception as error:
                done.failures.append(Failure(plan.source, family, failures.cause_or_raise(error)))
                _note_failure(db, plan, done.failures[-1])
        for failure in done.failures:
            failures.record(db, failure)
        if written:
            done.refresh_id = _record_run(db, plan, written, settings)
    return done


def _write_family(db: Connection, plan: RefreshPlan, family: str, outcome: Outcome) -> list[Failure]:
    failed = [Failure(plan.source, family, n.note, n.station) for n in outcome.notes if n.kind == "failed"]
    notes = [*outcome.notes, *unjudged_notes(outcome.scores)]
    for table in all_tables().values():
        if table.family == family:
            frame, emptied = _finite(table, outcome.tables.get(table.name, pl.DataFrame()))
            notes += emptied
            kept = _earlier_rows(db, table, plan.source, frame, failed)
            replace(db, table, frame, plan.source, plan.stations)
            insert(db, table, kept)
    for table in (DAYS, SCORECARD, NOTES):
        db.execute(
            f"delete from {table.name} where source = $1 and family = $2 and $3 in (scope, 'all')",
            [plan.source, family, plan.scope],
        )
    for days in outcome.scores:
        insert(db, DAYS, days.drop("unjudged"), family=family, **plan.columns)
    rows = pl.DataFrame([asdict(note) for note in notes], infer_schema_length=None)
    insert(db, NOTES, rows, source=plan.source, family=family, scope=plan.scope)
    fingerprint.forget(db, plan.source, family)
    return failed


def _finite(table: Table, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
    """The frame with NaN and infinity left empty, and a note for each column that had any.

    A model is meant to leave an unknown figure empty itself, so such a note shows a fault in the model.
    The fault is reported, but it does not cost the user the family's other figures.
    """
    counts = non_finite_counts(frame)
    texts = [
        f"{table.name}.{column} {NOT_FINITE} in {count:,} row(s), and is left empty there."
        for column, count in counts.items()
    ]
    for text in texts:
        warn(text)
    emptied = frame.with_columns(pl.when(pl.col(column).is_finite()).then(column) for column in counts)
    return emptied, [Note("not possible", text) for text in texts]


def _earlier_rows(
    db: Connection, table: Table, source: str, frame: pl.DataFrame, failed: list[Failure]
) -> pl.DataFrame:
    """The earlier `results` rows of stations that failed. Not their scores: the scorecard omits them."""
    if not failed or not table.name.startswith("results.") or table.unit != "station":
        return pl.DataFrame()
    lost = {failure.station for failure in failed} - set(frame["station"] if frame.height else [])
    query = f"from {table.name} where source = ? and station in (select unnest(?::varchar[]))"
    return fetch_frame(db, query, source, list(lost))


def _note_failure(db: Connection, plan: RefreshPlan, failure: Failure) -> None:
    key = [plan.source, failure.step, plan.scope]
    db.execute(
        """delete from validation.notes
        where source = ? and family = ? and scope = ? and kind = 'failed' and station is null""",
        key,
    )
    db.execute(
        "insert into validation.notes (source, family, scope, kind, note) values (?, ?, ?, 'failed', ?)",
        [*key, f"{failure.message}. Any results shown are those of an earlier refresh."],
    )
    fingerprint.forget(db, plan.source, failure.step)


def _record_run(db: Connection, plan: RefreshPlan, written: list[str], settings: Settings) -> int:
    refresh_id: int = scalar(db, "select coalesce(max(refresh_id), 0) + 1 from meta.runs")
    run = {
        "refresh_id": refresh_id,
        "finished_at": datetime.now(UTC),
        "version": version("knockon"),
        "seed": settings.seed,
        "settings": json.dumps(fingerprint.settings_used(settings, written)),
        "checksums": fingerprint.checksums(db, plan.source, plan.days),
        "families": written,
        "fitted_to": plan.fitted_to,
    }
    insert(db, RUNS, pl.DataFrame([run]), **plan.columns)
    return refresh_id


def store_verdicts(draft: Draft, plan: RefreshPlan, refresh_id: int, failed: list[str]) -> None:
    """Judge the daily scores, keep the history, and mark as done the families in which nothing failed."""
    with draft.write() as db, transaction(db):
        written = scalar(db, "select families from meta.runs where refresh_id = ?", refresh_id)
        for family in written:
            query = "from validation.days where source = ? and scope = ? and family = ? order by rowid"
            days = fetch_frame(db, query, plan.source, plan.scope, family)
            if days.height:
                judged = scorecard(days, needs_history=family != "estimate")
                insert(db, SCORECARD, judged, family=family, **plan.columns)
            if family not in failed:
                fingerprint.mark_done(db, plan.source, family, plan.due[family])
        history.keep_scores(db, refresh_id)
        if "estimate" in written:
            history.keep_parameters(db, refresh_id, plan.stations)
