"""Suspects: the links in which a train may have waited, and how long it did if the other was the cause.

No record shows when a train was really ready. That time is estimated as its usual readiness plus the mean own
loss of unhindered trains, among the own losses that are small enough to fit the record.

Example: train 2 is usually ready at 10:02:00 and leaves at 10:04:40, a loss of 160 s. Train 1 came off the
single track at 10:04:00 and the separation is 30 s, so the way was clear at 10:04:30 and the slack is 10 s.
If own losses of up to 160 s average 10 s, train 2 waited 150 s. Had it left at 10:06:30, with a slack above
`CLEAR_S`, the wait would run only until 10:04:30, and the last 120 s would be its own loss.
"""

import numpy as np
import polars as pl

from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.links import Encounters, Running, pair_links, resource_links
from knockon._models.hindrance.learn.separations import is_recorded, tolerance_s, with_apparent
from knockon._models.stats.arrays import floats, rows
from knockon._models.stats.groups import Rows, in_order

# If a train goes more than this long after the way is clear, all the time since then is its own loss.
CLEAR_S = 90
# A train did not wait for a platform or section if its slack is above `LOOSEST_S`. It did not wait for
# anything if its slack is below `SOONEST_S`, that is, if it went well before the way was clear.
LOOSEST_S, SOONEST_S = 150, -120
# Two trains' clocks may differ by this much, so a train may seem to go before the other's event.
CLOCKS_DIFFER_S = 30
# A shorter wait cannot be told from the scatter of running times.
SHORTEST_WAIT_S = 5
# Added to the wait of a departure that would have been punctual, in a feed of whole minutes. Truncation takes
# 30 s off a late departure on average and only about 10 s off a punctual one, so it hides 20 s of the loss.
CUT_OFF_S = 20

_slack, _loss = pl.col("slack_s"), pl.col("loss_s")
is_pair = pl.col("situation").is_in(["turn", "connection"])

did_wait = (
    (_slack >= SOONEST_S)
    & ((pl.col("gap_s") >= -CLOCKS_DIFFER_S) | pl.col("estimated") | pl.col("in_vain"))
    & ((_slack <= LOOSEST_S) | is_pair)
    & (pl.col("held_s") >= SHORTEST_WAIT_S)
)
# Without the time at which the other train came into the way, the length of a wait cannot be worked out.
can_be_judged = pl.col("queued_s").is_finite()


def suspects(
    days: Days, running: Running, encounters: Encounters, dependencies: Dependencies
) -> pl.DataFrame:
    """The links in which the way became clear after the train was usually ready, or about when it went.

    These columns are added:

        slack_s   the time from the way being clear to the train's event
        held_s    the whole wait, even if the other train came only after this one was ready
        queued_s  the wait if the other train came before this one was ready; NaN if its time is unknown
        in_vain   the train waited for a feeder, but gave up and left without it
    """
    classes = days.steps.loss_classes()

    def among(links: pl.DataFrame) -> pl.DataFrame:
        return _with_waits(_with_slack(links, running, dependencies), running, classes, dependencies)

    def among_followers(pairs: pl.DataFrame) -> pl.DataFrame:
        links = dependencies.with_rules(resource_links(pairs, running))
        found = among(with_apparent(links, dependencies.apparent))
        # Of equal suspects the first is blamed. Sort them, because the order of the resources depends on
        # which other days are in the batch.
        return found[in_order(found["event"], found["by_event"])]

    return pl.concat(
        [among(pair_links(encounters.waits, running)), *map(among_followers, encounters.following)]
    )


def _with_slack(links: pl.DataFrame, running: Running, dependencies: Dependencies) -> pl.DataFrame:
    """Add `slack_s` and `in_vain`, and keep the links in which the train can have waited.

    For a train that gave up on its feeder, the way counts as clear at `in_vain_s` after its planned
    departure.
    """
    event = rows(links, "event")
    delay_s = pl.lit(pl.Series(running.time[event] - running.planned[event]))
    slack_s = pl.col("gap_s") - pl.col("separation_s")
    gave_up = (delay_s - slack_s > pl.col("limit_s")) & (slack_s < -tolerance_s(dependencies.whole_minutes))
    in_vain = (gave_up & (pl.col("in_vain_s") >= CLOCKS_DIFFER_S)).fill_null(False)
    links = links.select(
        *["situation", "station", "world", "event", "by_event", "booked_on"],
        *["gap_s", "loss_s", "since_s"],
        estimated=~is_recorded,
        in_vain=in_vain,
        slack_s=pl.when(in_vain).then(delay_s - pl.col("in_vain_s")).otherwise(slack_s).cast(pl.Float32),
    )
    return links.filter((_loss > _slack) | (_slack.abs() <= CLOCKS_DIFFER_S))


def _with_waits(
    links: pl.DataFrame, running: Running, classes: Rows, dependencies: Dependencies
) -> pl.DataFrame:
    """Add `held_s` and `queued_s`: the loss until the wait ended, less the expected own loss."""
    until_s = floats(links, pl.when(_slack <= CLEAR_S).then(_loss).otherwise(_loss - _slack))
    event = rows(links, "booked_on")
    late_s = running.time[event] - running.planned[event]
    would_leave_on_time = (event % 2 == 1) & (np.abs(late_s - running.loss_s[event]) < CUT_OFF_S)
    hidden_s = CUT_OFF_S * (would_leave_on_time & (late_s >= 60) & dependencies.whole_minutes)
    of_step = classes[event]
    own_s = dependencies.own_losses.mean_between(of_step, np.full(links.height, -np.inf), until_s)
    own_if_queued_s = dependencies.own_losses.mean_between(of_step, floats(links, "since_s"), until_s)
    waits = {"held_s": until_s - own_s, "queued_s": until_s - np.maximum(own_s, own_if_queued_s)}
    return links.with_columns(
        **{name: (wait_s + hidden_s).astype(np.float32) for name, wait_s in waits.items()}
    )
