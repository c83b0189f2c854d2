"""Each night: score the simulation of the test period, and search for changes that would help."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.study import Study
from knockon._models.whatif.options import NightOptions
from knockon._models.whatif.replay import Replay
from knockon._models.whatif.suggestions.search import Budget, suggest
from knockon._models.whatif.validation import not_scored, validate

# Only the newest days that fit in this many calls are replayed, which bounds a national night's memory.
TRAINING_CALLS, JUDGING_CALLS = 700_000, 300_000


def run(study: Study, options: NightOptions) -> Outcome:
    outcome = Outcome(scores=not_scored())
    if not study.test_days or study.train["arrival_delay_s"].is_null().all():
        outcome.note("not possible", "The replay needs actual arrival times in training, and a test period.")
        return outcome
    training = Replay.of(study, *_newest(study.train, study.train_days, TRAINING_CALLS))
    outcome.scores, shares = validate(study, training, options.replications)
    if borrowed := ", ".join(f"{share:.1%} from {how}" for how, share in shares.items() if share):
        outcome.note("assumed", f"The simulated test period's calls borrow their own losses: {borrowed}.")
    if options.suggestions and study.test["arrival_delay_s"].is_not_null().any():
        judging = partial(Replay.of, study, *_newest(study.test, study.test_days, JUDGING_CALLS))
        budget = Budget(options.search_calls, options.search_s)
        found = suggest(training, judging, study.stations, options.transfers, options.suggestions, budget)
        outcome.tables["results.suggestions"] = found
        if budget.is_overdue:
            outcome.note("bias", f"The search for suggestions was stopped after {options.search_s:g} s.")
    return outcome


def _newest(calls: pl.DataFrame, days: Sequence[date], most_calls: int) -> tuple[date, date]:
    count = max(1, len(days) * most_calls // max(1, calls.height))
    return days[-count:][0], days[-1]
