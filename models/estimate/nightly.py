"""All estimates of one source, and what its feed does not allow."""

import polars as pl
import polars.selectors as cs

from knockon._models.calls import LINE
from knockon._models.estimate.handling import estimate_overruns
from knockon._models.estimate.lines import estimate_lines
from knockon._models.estimate.options import Options
from knockon._models.estimate.rates import arriving_trains, hourly_rates
from knockon._models.estimate.sections import estimate_sections
from knockon._models.estimate.validation import validate
from knockon._models.outcome import Outcome
from knockon._models.study import Study


def run(study: Study, options: Options) -> Outcome:
    # Everything is grouped by these many times, which is far quicker on numbers than on text.
    coded = study.calls.with_columns(pl.col(*LINE, "category", "platform", "day_type").cast(pl.Categorical))
    calls = coded.drop(cs.string()).filter("analysed")
    overruns = estimate_overruns(calls)
    lines = estimate_lines(calls, overruns, study.rules)
    sections = estimate_sections(coded, options.free_running_quantile)
    delays, bands = study.laws.table, study.laws.bands
    if study.stations and delays.height:
        delays, bands = (table.filter(pl.col("station").is_in(study.stations)) for table in (delays, bands))
    checks, scores = validate(study)
    tables = {
        "params.lines": lines,
        "params.handling": overruns,
        "params.rates": hourly_rates(arriving_trains(calls)),
        "params.delays": delays,
        "params.delay_bands": bands,
        "params.sections": sections,
        "validation.lines": checks,
    }
    as_text = {name: table.cast({pl.Categorical: pl.String}) for name, table in tables.items()}
    outcome = Outcome(as_text, scores)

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
    if (calls["resolution_s"] >= 60).any():
        outcome.note(
            "bias",
            "Delays are in whole minutes: mean delays read up to a minute too low, short handling "
            "times are coarse, and free running times read too short.",
        )
    return outcome
