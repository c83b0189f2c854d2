"""From links to suspects: how long a train would have waited, if the other train was the cause.

The time at which it was really ready is unknown. It is taken to be the mean of what its own losses allow.
"""

import numpy as np
import polars as pl

from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.links import Encounters, Running, pair_links, resource_links
from knockon._models.hindrance.learn.separations import is_recorded, tolerance_s, with_apparent
from knockon._models.stats.arrays import floats, rows
from knockon._models.stats.groups import Rows, in_order

# A train that went this long after the way was clear lost the rest by itself.
CLEAR_S = 90
# On a platform or section, a train that went this much later or sooner than the way was clear did not wait.
LOOSEST_S, SOONEST_S = 150, -120
# Two trains' clocks may differ by this much, so a train may seem to go before the other's event.
CLOCKS_DIFFER_S = 30
# A shorter wait cannot be told from the scatter of running times.
SHORTEST_WAIT_S = 5
# Cutting to whole minutes takes 30 s off a late departure on average, and only about 10 s off a punctual one.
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
    """The links in which the way was not clear until about when the train was ready, or later. Adds:

    slack_s   from the way being clear to the train's event
    queued_s  the wait, if the other train was there first; NaN where no record shows when that train came
    held_s    the wait, if it may also have been held for a train that came later
    """
    classes = days.steps.loss_classes()

    def among(links: pl.DataFrame) -> pl.DataFrame:
        return _with_waits(_with_slack(links, running, dependencies), running, classes, dependencies)

    def among_followers(pairs: pl.DataFrame) -> pl.DataFrame:
        links = dependencies.with_rules(resource_links(pairs, running))
        found = among(with_apparent(links, dependencies.apparent))
        # Of equal suspects the first is blamed. The order of the resources depends on the part's other days.
        return found[in_order(found["event"], found["by_event"])]

    return pl.concat(
        [among(pair_links(encounters.waits, running)), *map(among_followers, encounters.following)]
    )


def _with_slack(links: pl.DataFrame, running: Running, dependencies: Dependencies) -> pl.DataFrame:
    """A train that gave up on its feeder had waited for it until then."""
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
