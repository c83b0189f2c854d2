"""Each night: score the simulation of the test period, and search for changes that would help."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.outcome import Outcome
from knockon._models.whatif.options import NightOptions
from knockon._models.whatif.replay.replay import Replay
from knockon._models.whatif.suggest.search import Budget, suggest
from knockon._models.whatif.validation import Simulated, not_scored, validate

# Only the newest days that fit in this many calls are replayed, which bounds a national night's memory.
TRAINING_CALLS, JUDGING_CALLS = 700_000, 300_000


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    simulated: Simulated | None
    """None if the records allow no replay."""


def solve(study: BlamedStudy, options: NightOptions) -> Solved:
    """Simulate the test days so far, and search the training days for changes that would help."""
    outcome = Outcome()
    if not study.test_days or study.train["arrival_delay_s"].is_null().all():
        outcome.note("not possible", "The replay needs actual arrival times in training, and a test period.")
        return Solved(outcome, None)
    training = _training(study)
    simulated = Simulated.of(study, training, options.replications)
    if options.suggestions and study.test["arrival_delay_s"].is_not_null().any():
        judging = partial(Replay.of, study, *_newest(study.test, study.test_days, JUDGING_CALLS))
        budget = Budget(options.search_calls, options.search_s)
        found = suggest(training, judging, study.stations, options.transfers, options.suggestions, budget)
        outcome.tables["results.suggestions"] = found
        if budget.is_overdue:
            outcome.note("bias", f"The search for suggestions was stopped after {options.search_s:g} s.")
    return Solved(outcome, simulated)


def run(study: BlamedStudy, options: NightOptions, solved: Solved) -> Outcome:
    """Simulate any test days that were added since `solve`, and score the simulation of all test days."""
    outcome, simulated = solved.outcome.copy(), solved.simulated
    outcome.scores = not_scored()
    if simulated is None:
        return outcome
    if study.test_days[-1] > simulated.last_day:
        simulated = simulated.with_later_days(study, _training(study))
    outcome.scores, shares = validate(study, simulated)
    if borrowed := ", ".join(f"{share:.1%} from {how}" for how, share in shares.items() if share):
        outcome.note("assumed", f"The simulated test period's calls borrow their own losses: {borrowed}.")
    return outcome


def _training(study: BlamedStudy) -> Replay:
    return Replay.of(study, *_newest(study.train, study.train_days, TRAINING_CALLS))


def _newest(calls: pl.DataFrame, days: Sequence[date], most_calls: int) -> tuple[date, date]:
    """The first and last of the newest days that have about `most_calls` calls together; at least one day."""
    count = max(1, len(days) * most_calls // max(1, calls.height))
    return days[-count:][0], days[-1]
