"""Bringing the joined sources up to date."""

from collections.abc import Mapping

from knockon._flows.console import tell, warn
from knockon._flows.settings.joins import Join
from knockon._ingest.load.join import Pairing, write_joined
from knockon._warehouse.connection import Connection
from knockon._warehouse.home import Home
from knockon._warehouse.store import Draft, drafting


def update_joins(home: Home, joins: Mapping[str, Join]) -> None:
    """Join and publish. With nothing new it writes nothing, but a poor match is warned of every time."""
    if joins and home.warehouse.exists():
        with drafting(home) as draft:
            update_draft(draft, joins)


def update_draft(draft: Draft, joins: Mapping[str, Join]) -> None:
    for name, join in joins.items():
        with draft.read() as db:
            loaded = {row[0] for row in db.execute("select distinct source from core.coverage").fetchall()}
        if missing := [source for source in (join.timetable, join.delays) if source not in loaded]:
            warn(f"joins.{name} waits for calls in source {' and '.join(missing)}")
            continue
        load = write_joined(draft, Pairing(name, join.timetable, join.delays, join.tolerance_min * 60))
        with draft.read() as db:
            _report(db, name, join, is_new=load is not None)


def _report(db: Connection, name: str, join: Join, *, is_new: bool) -> None:
    query = """select sum(matched), sum(timetable_only), sum(delays_only),
        arg_max(match_rate, service_date), max(service_date) filter (match_rate is not null)
        from core.joins where source = ?"""
    [(matched, planned, extra, newest_rate, newest_day)] = db.execute(query, [name]).fetchall()
    rate = matched / (matched + extra)
    if is_new:
        tell(
            f"{join.timetable} + {join.delays} -> source {name}: {matched:,} calls matched ({rate:.1%} of "
            f"{join.delays}), {planned:,} only in {join.timetable}, {extra:,} only in {join.delays}"
        )
    if min(rate, newest_rate) < join.warn_below:
        share = f"{rate:.1%}" if rate < join.warn_below else f"on {newest_day}, {newest_rate:.1%}"
        warn(
            f"POOR MATCH in joins.{name}: {share} of the calls of {join.delays} were found "
            f"in {join.timetable}. {_likely_cause(db, join)} See core.joins."
        )


def _likely_cause(db: Connection, join: Join) -> str:
    query = """select count(*), min(service_date), max(service_date) from (
        select service_date from core.coverage where source = ?
        except select service_date from core.coverage where source = ?)"""
    [(days, first, last)] = db.execute(query, [join.delays, join.timetable]).fetchall()
    if days:
        return f"The timetable lacks {days:,} of their days; load it with --dates {first}..{last}."
    return "Check that both use the same train numbers, station codes and time zone."
