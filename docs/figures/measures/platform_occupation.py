"""The stays and conflicts that knockon infers, against the times at which Stavanger's stock came and left."""

import polars as pl

from docs.figures.runs import Refreshed
from knockon._flows.refresh.study import load_study, loaded_sources
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.papers.station.records.conflicts import wanted, wants_platform
from knockon._models.railway.stays import stays
from knockon._models.records.turns import seen_turns
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

MINUTE = ["platform", "minute"]


def measure(run: Refreshed) -> pl.DataFrame:
    with published(Home(run.home)) as db:
        request = Refresh(train="2017-01-01..2017-10-31")
        study = load_study(db, loaded_sources(db)[0], request, Settings())
    true_times = pl.read_parquet(run.files).select(
        pl.col("run_id").cast(pl.Categorical), pl.col("track_from", "track_until").dt.epoch("s")
    )
    calls, rules = study.calls.join(true_times, on="run_id", how="left", maintain_order="left"), study.rules
    truth = calls.select(
        start=pl.coalesce("actual_arrival", "track_from"),
        end=pl.coalesce("actual_departure", "track_until") + rules.clearance_s,
    )
    turns = seen_turns(calls, rules.longest_turn_s)
    rows = []
    for name, counted in (("Without turns", turns.clear()), ("With turns", turns)):
        found, true = _minutes(calls, stays(calls, counted, "actual", rules)), _minutes(calls, truth)
        rows.append(
            {"Stays": name}
            | _agreement("Minutes", found.select(MINUTE).unique(), true.select(MINUTE).unique())
            | _agreement("Conflicts", _blocked(calls, found), _blocked(calls, true))
        )
    return pl.DataFrame(rows)


def _minutes(calls: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Each minute of each stay, with the time `since` when that train has been there."""
    minutes = pl.int_ranges(pl.col("start") // 60, pl.col("end") // 60)
    spans = held.select(platform=calls["held_platform"], since="start", minute=minutes)
    return spans.explode("minute").drop_nulls()


def _blocked(calls: pl.DataFrame, minutes: pl.DataFrame) -> pl.DataFrame:
    """The measured arrivals whose planned platform, when they were due, was held since before they came."""
    arrivals = calls.filter(wants_platform).select(
        "run_id", "platform", "actual_arrival", minute=wanted // 60
    )
    held = arrivals.join(minutes, on=MINUTE).filter(pl.col("since") < pl.col("actual_arrival"))
    return held.select("run_id").unique()


def _agreement(what: str, found: pl.DataFrame, true: pl.DataFrame) -> dict[str, str]:
    both = found.join(true, on=found.columns).height
    return {
        f"{what} found": f"{both / true.height:.0%} of {true.height:,}",
        f"{what} right": f"{both / found.height:.0%} of {found.height:,}",
    }
