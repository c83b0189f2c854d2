"""What a refresh prints when it is done: per source the scorecard, changes and notes."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from knockon._flows.refresh.store import Refreshed
from knockon._flows.status.wording import flags, labelled, listed, texts, wrapped
from knockon._models.registry import FAMILIES
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import published


def print_summary(home: Home, refreshed: Sequence[Refreshed], families: Sequence[str] = FAMILIES) -> None:
    with published(home) as db:
        for done in refreshed:
            parts = (_heading(db, done), _scores(db, done, families), _changes(db, done))
            for part in map(list, (*parts, _flags(db, done), _notes(db, done, families))):
                if part:
                    print("\n".join(part), end="\n\n", flush=True)


def _heading(db: Connection, done: Refreshed) -> Iterator[str]:
    query = """select train_from, train_to, test_from, test_to, hours, finished_at from meta.runs
        where source = ? and scope = ? order by refresh_id desc limit 1"""
    yield wrapped(f"Source {labelled(done.source)}" + ("" if done.scope == "all" else f", only {done.scope}"))
    runs = db.execute(query, [done.source, done.scope]).fetchall()
    for train_from, train_to, test_from, test_to, hours, finished_at in runs:
        tested = f"tested on {test_from}..{test_to}" if test_from else "no days to test on"
        yield f"Trained on {train_from}..{train_to}, {tested}, hours {hours}."
        if not done.refresh_id:
            why = "The refresh failed" if done.failures else "Nothing new"
            yield f"{why}: the results of {finished_at.astimezone():%Y-%m-%d %H:%M} stand."
    if done.failures and not runs:
        yield "The refresh failed, and there are no earlier results."


def _scores(db: Connection, done: Refreshed, families: Sequence[str]) -> Iterator[str]:
    rows = db.execute(
        """select family, question, model, metric, skill, ratio, n, verdict from validation.scorecard
        where source = $1 and scope = $2 and family in $3 and metric not like 'coverage%'
        order by list_position($3, family), question, model, metric""",
        [done.source, done.scope, list(families)],
    ).fetchall()
    if not rows:
        return
    failed = {failure.step for failure in done.failures if not failure.station}
    model_width, metric_width = (max(6, *(len(row[column]) for row in rows)) for column in (2, 3))
    layout = f"  {{:{model_width}}}  {{:{metric_width}}}  {{:>7}}  {{:>18}}  {{:>9}}  {{}}"
    yield layout.format("model", "metric", "skill", "predicted/observed", "n", "verdict")
    for (family, question), group in groupby(rows, lambda row: row[:2]):
        yield wrapped(f"{family}: {question}" + (" (from an earlier refresh)" if family in failed else ""))
        for *_, model, metric, skill, ratio, n, verdict in group:
            yield layout.format(model, metric, _number(skill, 3), _number(ratio, 2), f"{n:,}", verdict)
    yield "Skill is 1 - score / the baseline's score: above 0 beats the baseline."


def _number(value: float | None, decimals: int) -> str:
    if value is None:
        return ""
    return f"{value:z.{decimals}f}" if abs(value) < 100 else f"{value:.0f}"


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
