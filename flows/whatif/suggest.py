"""`knockon whatif --suggest`: the search on demand, and its best change as a file."""

import json
from collections.abc import Sequence
from functools import partial
from itertools import count
from pathlib import Path

import polars as pl

from knockon._flows.console import tell, warn
from knockon._flows.errors import RunError, UsageError
from knockon._flows.refresh.study import find_stations
from knockon._flows.settings.schema import load_settings
from knockon._flows.settings.toml import checked
from knockon._flows.whatif.records import days_asked, learnt_on, the_source, transfers
from knockon._models.whatif.changes.file import WhatIf
from knockon._models.whatif.options import Options
from knockon._models.whatif.replay.replay import Replay
from knockon._models.whatif.suggest.search import Budget, suggest
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

# Someone who asks will wait this many times as long as a night allows.
EFFORT = 10
# The newest days judge what the others chose: this share of them, and at least two for an interval.
JUDGING_SHARE, FEWEST_JUDGING = 1 / 3, 2


def suggestions(
    home: Home, source: str | None, asked_days: str | None, stations: Sequence[str]
) -> pl.DataFrame:
    """As `results.suggestions`."""
    period, settings = checked(WhatIf, {"days": asked_days}, "--days").days, load_settings(home.settings)
    options = Options.model_validate(settings.options("whatif"))
    with published(home) as db:
        source = the_source(db, source, settings, stations)
        codes = find_stations(db, source, stations)
        days = days_asked(db, source, period, settings)
        judging = max(FEWEST_JUDGING, round(JUDGING_SHARE * len(days)))
        if len(days) <= judging:
            raise RunError(
                f"a search needs {judging + 1} days, to choose on some and judge on others; "
                f"there are {len(days)}"
            )
        chosen_on, judged_on = days[:-judging], days[-judging:]
        tell(
            f"Choosing on {chosen_on[0]}..{chosen_on[-1]} of source {source}, "
            f"and judging on {judged_on[0]}..{judged_on[-1]}"
        )
        study = learnt_on(db, source, days, settings, kept_back_from=judged_on[0])
    judge = partial(Replay.of, study, judged_on[0], judged_on[-1])
    budget = Budget(EFFORT * options.search_calls, EFFORT * options.search_s)
    most = options.suggestions or Options.model_fields["suggestions"].default
    choosing = Replay.of(study, chosen_on[0], chosen_on[-1])
    choosing.require_times()
    found = suggest(choosing, judge, sorted(set(codes.values())), transfers(settings), most, budget)
    if budget.is_overdue:
        warn(f"the search was stopped after {budget.seconds:g} s")
    return found.insert_column(0, pl.Series("source", [source] * found.height, pl.String))


def check_destination(output: Path | None) -> None:
    if output and output.exists():
        raise UsageError(f"{output} exists already; name a new file")
    if output and not output.absolute().parent.is_dir():
        raise UsageError(f"there is no folder {output.parent} to write {output.name} in")


def write_best(found: pl.DataFrame, output: Path | None) -> Path:
    """The first of the changes that held, with the others as comments. No file is overwritten."""
    names = (Path(f"suggestion-{number}.toml" if number > 1 else "suggestion.toml") for number in count(1))
    output = output or next(name for name in names if not name.exists())
    parts = [f"source = {json.dumps(found['source'][0])}\n"]
    for number, row in enumerate(found.iter_rows(named=True)):
        gain = f"{row['gain_min']:.1f} min of delay saved a day on the days that did not choose it"
        about = " ".join(f"{row['suggestion']}. Modelled: {gain}.".split())
        keys = "".join(f"# {key}\n" for key in row["whatif"].splitlines()) if number else row["whatif"]
        parts.append(f"# {about}\n{keys}")
    output.write_text("\n".join(parts), encoding="utf-8")
    return output
