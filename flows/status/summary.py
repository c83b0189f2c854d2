"""What a refresh prints when it is done: per source the best models, changes and notes."""

from collections.abc import Iterator, Sequence

from knockon._flows.refresh.store import Refreshed
from knockon._flows.status.best_models import best_models
from knockon._flows.status.wording import flags, labelled, listed, texts, wrapped
from knockon._models.registry import FAMILIES
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import published


def print_summary(
    home: Home, refreshed: Sequence[Refreshed], families: Sequence[str] = tuple(FAMILIES)
) -> None:
    with published(home) as db:
        for done in refreshed:
            parts = (_heading(db, done), best_models(db, done, families), _changes(db, done))
            for part in map(list, (*parts, _flags(db, done), _notes(db, done, families))):
                if part:
                    print("\n".join(part), end="\n\n", flush=True)


def _heading(db: Connection, done: Refreshed) -> Iterator[str]:
    query = """select train_from, train_to, test_from, test_to, hours, test_days_left_out, finished_at,
        fitted_to from meta.runs where source = ? and scope = ? order by refresh_id desc limit 1"""
    yield wrapped(f"Source {labelled(done.source)}" + ("" if done.scope == "all" else f", only {done.scope}"))
    runs = db.execute(query, [done.source, done.scope]).fetchall()
    for train_from, train_to, test_from, test_to, hours, left_out, finished_at, fitted_to in runs:
        tested = f"tested on {test_from}..{test_to}" if test_from else "no days to test on"
        yield f"Trained on {train_from}..{train_to}, {tested}, hours {hours}."
        if fitted_to and test_to and fitted_to < test_to:
            yield f"The solved models are fitted up to {fitted_to}; `knockon refresh --full` renews them."
        if left_out:
            yield f"The data checks left out {left_out} test day{'s' * (left_out > 1)}."
        if not done.refresh_id:
            why = "The refresh failed" if done.failures else "Nothing new"
            yield f"{why}: the results of {finished_at.astimezone():%Y-%m-%d %H:%M} stand."
    if done.failures and not runs:
        yield "The refresh failed, and there are no earlier results."


def _changes(db: Connection, done: Refreshed) -> Iterator[str]:
    if not done.refresh_id:
        return
    timetables = """
        select service_date, previous_date, new_share from history.timetable_changes as changes
        join meta.runs using (source)
        where runs.refresh_id = ?
            and service_date > train_from and service_date <= coalesce(test_to, train_to)
        order by service_date"""
    for day, before, share in db.execute(timetables, [done.refresh_id]).fetchall():
        when = f"on {day}" if (day - before).days == 1 else f"between {before} and {day}"
        yield wrapped(
            f"The timetable changed {when}: {share:.0%} of the calls have new times. "
            "The periods mix both timetables; --train and --test can keep them apart."
        )
    verdicts = """
        select format('{}, {} ({}): {} -> {}', question, model, metric, earlier_verdict, verdict)
        from history.verdict_changes where refresh_id = ? order by rowid"""
    yield from listed(
        "Verdicts that changed", texts(db, verdicts, done.refresh_id), "history.verdict_changes"
    )
    # Largest first: the relative change, weighted by the number of arrivals.
    drift = """
        select format('{}, line {} ({}): {} {:.4g} -> {:.4g}',
            station, line, direction, parameter, earlier, value)
        from history.drift where refresh_id = ?
        order by arrivals * abs(value - earlier) / (abs(value) + abs(earlier)) desc, rowid"""
    moved = texts(db, drift, done.refresh_id)
    yield from listed("Parameters that moved by more than their intervals", moved, "history.drift")


def _flags(db: Connection, done: Refreshed) -> Iterator[str]:
    yield from listed("Newly flagged by the data checks", flags(done.findings), "core.checks")
    query = "select count(distinct service_date) from core.checks where source = ?"
    if days := scalar(db, query, done.source):
        yield f"Days with flagged data: {days}. It is left out, unless [rules] trusted_days names the day."


def _notes(db: Connection, done: Refreshed, families: Sequence[str]) -> Iterator[str]:
    where = "from validation.notes where source = $1 and scope = $2 and family in $3"
    key = (done.source, done.scope, list(families))
    impossible = f"""
        select family || case count(station) when 0 then '' when 1 then ' at ' || min(station)
            else ' at ' || count(station) || ' stations' end || ': ' || note
        {where} and kind = 'not possible' group by family, note
        order by count(station) > 0, list_position($3, family), count(*) desc, note"""
    yield from listed("Could not be done", texts(db, impossible, *key), "validation.notes", shown=10)
    if count := scalar(db, f"select count(distinct note) {where} and kind in ('assumed', 'bias')", *key):
        yield f"Assumptions and known biases: {count} in validation.notes."
