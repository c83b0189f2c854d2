"""The resources that trains take one after another: platform tracks, sections and their two ends.

A use is one train's occupation of one `resource`. Its `event` takes the resource, and its `release` event
frees it. On a section that both directions share, only uses of opposite `side` conflict. `since` is the event
that fixes the train's place in the queue. It equals `event`, except that the order of the exits from a
section is fixed by the entries.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from knockon._models.railway.platforms import platform_tracks
from knockon._models.stats.arrays import Floats
from knockon._models.stats.groups import first_rows, group_numbers

SITUATIONS = {
    "arrival": "platform",
    "start": "platform",
    "after an end": "platform",
    "same side": "platform",
    "entry": "headway",
    "exit": "headway",
    "block": "headway",
    "opposing": "crossing",
    "turn": "turn",
    "connection": "connection",
}
"""Each situation (which two events are kept apart), and the kind of hindrance that results from it."""

Situation = pl.Enum(list(SITUATIONS))
_number = pl.col("situation").cast(Situation).to_physical()
kind = pl.lit(pl.Series("kind", SITUATIONS.values())).gather(_number)
KINDS = list(dict.fromkeys(SITUATIONS.values()))
Kind = pl.Enum(KINDS)
kind_as_enum = pl.lit(pl.Series("kind", SITUATIONS.values(), Kind)).gather(_number)

SECTION = ["station", "neighbour"]
_COLUMNS = ["situation", *SECTION, "event", "release", "since", "resource", "side"]
_event = pl.col("event")


def situation(name: str) -> pl.Expr:
    return pl.lit(name, Situation).alias("situation")


def by_situation(frame: pl.DataFrame, values: Mapping[str, float], otherwise: float) -> Floats:
    """Each row's value in `values` by its situation, or `otherwise` if the situation is not listed."""
    table = np.array([values.get(name, otherwise) for name in SITUATIONS], np.float64)
    return table[frame["situation"].to_physical().to_numpy()]


def traversals(events: pl.DataFrame) -> pl.DataFrame:
    """One `block` use per train and section: it holds that direction of the section from entry to exit."""
    found = events.select(
        *SECTION, "event", "recorded", "is_departure", "leads", ends=pl.col("recorded").shift(-1)
    )
    found = found.filter("is_departure", "leads", pl.col("station") != pl.col("neighbour"))
    return found.select(
        situation("block"),
        *SECTION,
        "event",
        release=_event + 1,
        since=_event,
        resource=group_numbers(found, SECTION),
        side=pl.lit(0, pl.Int8),
        recorded=pl.col("recorded") & pl.col("ends"),
    )


def on_sections(blocks: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Those of all `traversals` that run over these sections."""
    each = blocks.select(*SECTION, "resource")[first_rows(blocks["resource"].to_numpy())]
    is_chosen = np.zeros(each.height, bool)
    is_chosen[each.join(sections, on=SECTION, how="semi")["resource"].to_numpy()] = True
    return blocks.filter(is_chosen[blocks["resource"].to_numpy()])


def both_ways(blocks: pl.DataFrame) -> pl.DataFrame:
    """The traversals as `opposing` uses, in which both directions of a section are one resource.

    Sections that are used in only one direction are dropped.
    """
    sections = blocks.select(*SECTION, "resource").filter(pl.col("resource").is_first_distinct())
    back = sections.select(station="neighbour", neighbour="station", back="resource")
    both, resource = sections.join(back, on=SECTION), blocks["resource"].to_numpy()
    back_of = np.full(resource.max(initial=0) + 1, -1)
    back_of[both["resource"].to_numpy()] = both["back"].to_numpy()
    opposite = back_of[resource]
    return blocks.with_columns(
        situation("opposing"),
        resource=np.minimum(resource, opposite),
        side=np.sign(resource - opposite).astype(np.int8),
    ).filter(opposite >= 0)


def section_uses(events: pl.DataFrame, exclusive: pl.DataFrame) -> list[pl.DataFrame]:
    """The uses of sections, as four frames: `entry`, `exit`, `block` and `opposing`.

    The last two cover only the sections that `exclusive` lists for that situation as holding one train at a
    time.
    """
    blocks = traversals(events)
    entries = blocks.with_columns(situation("entry"), release=_event)
    exits = blocks.with_columns(situation("exit"), event="release", station="neighbour", neighbour="station")
    whole, single = (on_sections(blocks, exclusive.filter(situation=name)) for name in ("block", "opposing"))
    return [uses.select(_COLUMNS) for uses in (entries, exits, whole, both_ways(single))]


def platform_uses(events: pl.DataFrame, turns: pl.DataFrame) -> pl.DataFrame:
    """One use per stay and track. A train that turns stays until it leaves as the next one."""
    leads, platform = pl.col("leads"), pl.col("platform")
    stays = events.select("event", "station", "platform", "is_departure", comes=leads, goes=leads.shift(-1))
    stays = stays.filter(~pl.col("is_departure"), platform.is_not_null(), pl.col("comes") | pl.col("goes"))
    stays_put = events["platform"].gather(turns["event"]) == events["platform"].gather(turns["by_event"])
    turns = turns.filter(stays_put).select(event="by_event", leaves_as="event").unique("event", keep="first")
    stays = (
        stays.filter(~(_event + 1).is_in(turns["leaves_as"].implode()))
        .join(turns, on="event", how="left", maintain_order="left")
        .select(
            "station",
            "platform",
            situation=pl.when("comes").then(situation("arrival")).otherwise(situation("start")),
            neighbour=pl.lit(None, pl.Categorical),
            event=pl.when("comes").then(_event).otherwise(_event + 1),
            release=pl.when("goes").then(_event + 1).otherwise(pl.coalesce("leaves_as", _event)),
        )
    )
    tracks = platform_tracks(stays)
    # A platform such as `4` also gets a track of its own, which stands for any part, such as `4b`, that these
    # days happen not to show.
    whole = tracks.filter(~pl.col("platform").cast(pl.String).str.contains("[a-f]"))
    tracks = pl.concat([tracks, whole.with_columns(track=pl.col("platform").cast(pl.String))]).unique(
        maintain_order=True
    )
    tracks = tracks.select("station", "platform", resource=group_numbers(tracks, ["station", "track"]))
    stays = stays.join(tracks, on=["station", "platform"], maintain_order="left_right")
    return stays.with_columns(since=_event, side=pl.lit(0, pl.Int8)).select(_COLUMNS)


def same_side_uses(events: pl.DataFrame) -> pl.DataFrame:
    """Uses for stops without a named platform. Trains from the same neighbour are taken to share one."""
    goes = pl.col("leads").shift(-1)
    shares = ~pl.col("is_departure") & pl.col("leads") & pl.col("stops") & goes & pl.col("platform").is_null()
    stays = events.select("event", *SECTION).filter(events.select(shares).to_series())
    return stays.with_columns(
        situation("same side"),
        release=_event + 1,
        since=_event,
        resource=group_numbers(stays, SECTION),
        side=pl.lit(0, pl.Int8),
    ).select(_COLUMNS)
