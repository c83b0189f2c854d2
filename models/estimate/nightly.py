"""All estimates of one source, and what its feed does not allow."""

import polars as pl

from knockon._models.estimate.handling import estimate_overruns
from knockon._models.estimate.lines import estimate_lines, with_shrunk
from knockon._models.estimate.options import Options
from knockon._models.estimate.rates import arriving_trains, hourly_rates, planned_arrivals
from knockon._models.estimate.sections import SECTION_TIMES, estimate_sections
from knockon._models.estimate.validation import validate
from knockon._models.outcome import Outcome
from knockon._models.records.batches import by_stations
from knockon._models.stats.groups import stacked
from knockon._models.study import StudyWithLaws


def run(study: StudyWithLaws, options: Options) -> Outcome:
    calls = study.calls.with_columns(**SECTION_TIMES)
    batches = (_at_stations(batch, options) for _, batch in by_stations(calls))
    lines, rates, sections = map(stacked, zip(*batches, strict=True))
    overruns, arrivals = estimate_overruns(calls), planned_arrivals(calls)
    lines = with_shrunk(lines, overruns, arrivals, study.rules, (calls["analysed"] & calls["departs"]).any())
    laws, (checks, scores) = study.laws, validate(study)
    delays, bands = laws.table, laws.bands
    if study.stations and delays.height:
        delays, bands = (table.filter(pl.col("station").is_in(study.stations)) for table in (delays, bands))
    tables = {
        "params.lines": lines,
        "params.handling": overruns,
        "params.rates": rates,
        "params.delays": delays,
        "params.delay_bands": bands,
        "params.sections": sections,
        "validation.lines": checks,
    }
    outcome = Outcome(tables, scores)

    if not study.test_days:
        outcome.note("not possible", "Nothing can be validated: there are no days after the training period.")
    if delays.is_empty():
        outcome.note("not possible", "No delays or delay laws: the source has no actual arrival times.")
    if lines["handlings"].sum() == 0:
        outcome.note("not possible", "No handling times: no call has both an actual arrival and a departure.")
    if sections.is_empty():
        outcome.note("not possible", "No running times: no run has an actual departure and then an arrival.")
    if assumed := lines["handling_assumed"].sum():
        outcome.note(
            "assumed",
            f"{assumed} lines end at a station where no turn is clear; "
            f"their handling time is set to {study.rules.assumed_turn_s} s.",
        )
    if (lines["resolution_s"] >= 60).any():
        outcome.note(
            "bias",
            "Delays are in whole minutes: mean delays read up to a minute too low, short handling "
            "times are coarse, and free running times read too short.",
        )
    return outcome


def _at_stations(calls: pl.DataFrame, options: Options) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    calls = calls.filter("analysed")
    trains = arriving_trains(calls)
    return (
        estimate_lines(calls, trains),
        hourly_rates(trains),
        estimate_sections(calls, options.free_running_quantile),
    )
