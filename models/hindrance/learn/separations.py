"""Separations: the least time between two trains' events, estimated from the trains that lost time.

A train that is held up goes as soon as the way is clear, so held trains follow the other train by nearly the
same gap. The separation is the gap at which the trains that lost time cluster more densely than they do under
the placebo. The code calls a train that lost time "pressed", and such a cluster a "crowd".

Example: train 2 is due to enter a single track at 10:02:00. On three days train 1 comes off it at 10:03:10,
10:04:00 and 10:07:25, and train 2 leaves at 10:03:40, 10:04:32 and 10:07:54. Its losses differ widely, but
its gaps are 30, 32 and 29 s. Under the placebo the gaps scatter over minutes. Given enough such days, the
separation is 30 s.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.learn.links import PLACE
from knockon._models.hindrance.learn.placebo import SHOWN_Z, excess_z
from knockon._models.stats.arrays import SPAN, Floats, floats, looked_up, rows, totals
from knockon._models.stats.groups import Rows, grouped

ASSUMED_S = {"entry": 120, "exit": 120, "block": 30, "opposing": 30, "turn": 300, "connection": 120}
"""Usual planning values, for situations in which the records show no separation.

Those for platforms come from `Rules`: see `dependencies.assumed_s`.
"""

# A train that lost at least this much may have been held up. In a feed of whole minutes, a loss of this size
# shows about half of the time.
PRESSED_S = 30
# The longest gaps that are searched for a separation: in general, and for a turn.
LONGEST_S, LONGEST_TURN_S = 420, 1800
# The estimated time at which a train runs through a station may be out by this much.
WORST_ESTIMATE_S = 180
# The widths of the windows in which a cluster is sought. They suit times from exact seconds to whole minutes.
WIDTHS_S = (4, 20, 60, 120)
# The z-score that a cluster needs. It is above `SHOWN_Z` because the best of many windows is picked.
FOUND_Z = 3.5
# A separation borrowed from other places is at most this quantile of the place's own gaps.
CLOSEST_SHARE = 0.05
# A gap this close to the separation counts as equal to it.
TOLERANCE_S, TOLERANCE_IN_MINUTES_S = 15, 59

_gap = pl.col("gap_s")
is_real, is_recorded = pl.col("world") == 0, pl.col("estimated") == 0


def tolerance_s(whole_minutes: bool) -> int:
    return TOLERANCE_IN_MINUTES_S if whole_minutes else TOLERANCE_S


def learn_separations(
    links: pl.DataFrame, draws: int, whole_minutes: bool, assumed_s: dict[str, int]
) -> pl.DataFrame:
    """Estimate the separation at each place of the links.

    The result has one row per place, with:

        separation_s  the place's own cluster of gaps, else that of its situation, else the assumed value
        basis         which of the three it is: `this place`, `all places` or `assumed`
        holds_share   1 − the ratio of real to placebo pairs that came closer than the separation allows
        pairs         the number of real links
        pressed       how many of those lost time and followed at the separation
        shown         whether significantly more trains did so than under the placebo
    """
    place, places = grouped(links, PLACE)
    links = links.select("situation", "world", "gap_s", "loss_s", "estimated", place=place)
    longest_s = pl.when(pl.col("situation") == "turn").then(LONGEST_TURN_S).otherwise(LONGEST_S)
    is_pressed = (pl.col("loss_s") >= PRESSED_S) & _gap.is_between(0, longest_s)
    kept_apart = links.filter(is_real, _gap >= 0, is_recorded)
    closest = kept_apart.group_by("place").agg(
        closest_s=_gap.quantile(CLOSEST_SHARE, "lower"), median_s=_gap.median()
    )
    # If most trains follow more closely than some gap, that gap cannot be the least separation.
    pressed = links.filter(is_pressed, is_recorded).join(closest, on="place", maintain_order="left")
    pressed = pressed.filter(_gap <= pl.col("median_s") + 2 * tolerance_s(whole_minutes))
    own = _crowds(pressed, rows(pressed, "place"), draws, whole_minutes).rename({"group": "place"})
    situations = pl.col("situation").to_physical().cast(pl.Int64).alias("group")
    common = _crowds(pressed, rows(pressed.select(situations), "group"), draws, whole_minutes)

    places = looked_up(places.with_columns(situations, place=np.arange(places.height)), own, ["place"])
    places = looked_up(places, common.rename({"crowd_s": "common_s"}), ["group"])
    default_s = pl.col("situation").replace_strict(assumed_s, return_dtype=pl.Float64)
    borrowed_s = pl.min_horizontal(pl.coalesce("common_s", default_s), "closest_s")
    places = looked_up(places, closest, ["place"]).with_columns(
        separation_s=pl.coalesce("crowd_s", borrowed_s).round(),
        basis=pl.when(pl.col("crowd_s").is_not_null())
        .then(pl.lit("this place"))
        .when(pl.col("common_s").is_not_null())
        .then(pl.lit("all places"))
        .otherwise(pl.lit("assumed")),
    )
    slack_s = floats(links, "gap_s") - floats(places, "separation_s")[place]
    real = rows(links, "world") == 0

    def counts(chosen: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        seen, chance = (totals(place, chosen & world, places.height) for world in (real, ~real))
        return seen, chance / draws

    is_tight = np.abs(slack_s) <= tolerance_s(whole_minutes)
    tight, tight_by_chance = counts(is_tight & (floats(links, is_pressed) > 0))
    close, close_by_chance = counts(slack_s < -tolerance_s(whole_minutes))
    holds_share = 1 - close / np.where(close_by_chance > 0, close_by_chance, np.nan)
    return places.select(
        *PLACE,
        "separation_s",
        "basis",
        holds_share=pl.Series(holds_share.clip(0, 1), nan_to_null=True),
        pairs=counts(real)[0].astype(np.int64),
        pressed=tight.astype(np.int64),
        shown=pl.col("crowd_s").is_not_null() | pl.Series(excess_z(tight, tight_by_chance, draws) >= SHOWN_Z),
    )


def learn_apparent(links: pl.DataFrame, draws: int, whole_minutes: bool) -> pl.DataFrame:
    """Estimate `apparent_s`, the separation as it appears in links that have an estimated time.

    An estimated passing time has a systematic error at each place, which shifts the gaps and can make them
    negative. The result has a row per place and value of `estimated` for which the gaps cluster.
    """
    is_near = _gap.is_between(-WORST_ESTIMATE_S, LONGEST_S)
    pressed = links.filter(~is_recorded, pl.col("loss_s") >= PRESSED_S, is_near)
    group, groups = grouped(pressed, [*PLACE, "estimated"])
    crowds = _crowds(pressed.with_columns(_gap + WORST_ESTIMATE_S), group, draws, whole_minutes)
    return groups[crowds["group"]].with_columns(apparent_s=crowds["crowd_s"] - WORST_ESTIMATE_S)


def with_apparent(links: pl.DataFrame, apparent: pl.DataFrame) -> pl.DataFrame:
    """Replace `separation_s` by the apparent separation in the links that have an estimated time."""
    link, keys = links["estimated"].cast(pl.Boolean).arg_true(), [*PLACE, "estimated"]
    found = looked_up(links.select(*keys, "separation_s")[link], apparent, keys)
    separation_s = found["apparent_s"].fill_null(found["separation_s"])
    return links.with_columns(links["separation_s"].rechunk().scatter(link, separation_s))


def _crowds(links: pl.DataFrame, group: Rows, draws: int, whole_minutes: bool) -> pl.DataFrame:
    """For each group, `crowd_s`: the median gap in the window that most exceeds the placebo.

    A group has no row if none of its windows reaches `FOUND_Z`.
    """
    key, world = group * SPAN + floats(links, "gap_s"), rows(links, "world")
    real, placebo = np.sort(key[world == 0]), np.sort(key[world > 0])
    low, sums, ranges = np.unique(real), np.append(0, np.cumsum(real % SPAN)), []

    def within(keys: Floats, start: Floats, width_s: int) -> tuple[Rows, Rows]:
        return np.searchsorted(keys, start), np.searchsorted(keys, start + width_s, side="right")

    for width_s in WIDTHS_S:
        (first, last), (first_by_chance, last_by_chance) = (within(k, low, width_s) for k in (real, placebo))
        count, by_chance = (last - first).astype(np.float64), (last_by_chance - first_by_chance) / draws
        middle = real[(first + last - 1) // 2]
        crowd_s = middle % SPAN
        if whole_minutes:  # A true gap of 100 s is recorded as 60 or 120 s, and the mean recovers it.
            first, last = within(real, middle - 60, 120)
            crowd_s = (sums[last] - sums[first]) / (last - first)
        columns = {"group": low // SPAN, "crowd_s": crowd_s, "z": excess_z(count, by_chance, draws)}
        ranges.append(pl.DataFrame(columns).filter(pl.col("z") >= FOUND_Z))
    best = pl.concat(ranges).sort("z", descending=True, maintain_order=True).unique("group", keep="first")
    return best.select(pl.col("group").cast(pl.Int64), "crowd_s")
