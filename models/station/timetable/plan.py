"""What the timetable alone tells: which trains follow each other on a track, and how closely."""

from dataclasses import dataclass
from functools import reduce

import polars as pl

from knockon._models.calls import LINE, Rules, along_run, planned_time
from knockon._models.railway.platforms import platform_tracks
from knockon._models.station.records.conflicts import hold

# Places in the planned order on a track at which a train can be in the way: 1 is the train before.
NEIGHBOURS = (3, 2, 1, -1, -2)
LONGEST_BUFFER_S = 30 * 60

SLOT = [
    *[*LINE, "train_number", "category", "platform", "previous_station", "next_station"],
    *["time_of_day_s", "dwell_s", "running_s"],
]
PAIR = ["slot", "other_slot", "after_start_s", "after_end_s"]

follows = pl.col("after_start_s") >= 0


@dataclass(frozen=True)
class Plan:
    """A timetable repeats itself from day to day, so the work is done once per slot and pair of slots."""

    slots: pl.DataFrame
    """One row per train number at a station, with one planned time and platform. Its index is `slot`."""
    visits: pl.DataFrame
    """One row per call with a planned platform: its `row` in the calls, its `slot`, and if it `arrives`."""
    pairs: pl.DataFrame
    """An arriving `slot` and a neighbour on its track, `other_slot`. Its index is `pair`.

    `after_start_s` and `after_end_s` run from the two ends of the neighbour's planned hold to the arrival.
    """
    meetings: pl.DataFrame
    """A `pair` on one day: the arrival's `row` in the calls, and the `other_train`."""

    def described_pairs(self) -> pl.DataFrame:
        """The pairs with the columns of both slots, the neighbour's as `other_...`."""
        slots = self.slots.drop("slot")
        others = slots[self.pairs["other_slot"]].rename(lambda name: f"other_{name}")
        return self.pairs.hstack(slots[self.pairs["slot"]]).hstack(others)


def plan_of(timetable: pl.DataFrame, rules: Rules) -> Plan:
    """From calls as planned, so a cancelled train has its place like any other."""
    calls = timetable.with_row_index("row").with_columns(
        **hold("planned", rules),
        time_of_day_s=(planned_time + pl.col("utc_offset_s")) % 86400,
        dwell_s=pl.col("planned_departure") - pl.col("planned_arrival"),
        running_s=pl.col("planned_arrival") - along_run("planned_departure", 1),
    )
    visits = calls.select("row", "train", "start", "end", "arrives", key=_key(SLOT))
    visits = visits.filter(calls["platform"].is_not_null())
    slot, firsts = _numbered(visits["key"])
    slots = calls.select(SLOT)[visits["row"].gather(firsts)].with_row_index("slot")
    visits = visits.drop("key").with_columns(slot=slot)

    meetings = (
        visits.filter("arrives")
        .select("row", "slot", "train")
        .join(_neighbours(visits, slots), on="train", maintain_order="left_right")
    )
    pair, firsts = _numbered(meetings.select(_key(PAIR)).to_series())
    pairs = meetings.select(PAIR)[firsts].with_row_index("pair")
    return Plan(
        slots,
        visits.select("row", "slot", "arrives"),
        pairs,
        meetings.select("row", "other_train", pair=pair),
    )


def _key(columns: list[str]) -> pl.Expr:
    """One number for a row's values. Hashing them as a struct would copy them all first."""
    return reduce(lambda key, column: key.hash() ^ pl.col(column).hash(), columns, pl.lit(0, pl.UInt64))


def _numbered(keys: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each key's number in order of first appearance, and the place of each such appearance."""
    firsts = keys.is_first_distinct().arg_true()
    numbers = pl.DataFrame({"key": keys.gather(firsts)}).with_row_index("number")
    return keys.to_frame("key").join(numbers, on="key", maintain_order="left")["number"], firsts


def _neighbours(visits: pl.DataFrame, slots: pl.DataFrame) -> pl.DataFrame:
    tracks = slots.join(platform_tracks(slots), on=["station", "platform"]).select(
        "slot", track=pl.struct("station", "track").rank("dense")
    )
    # Coupled portions are one train, which holds the platform until the last of them leaves.
    trains = visits.group_by("train").agg(pl.col("slot", "start").first(), pl.col("end").max())
    in_order = trains.join(tracks, on="slot").sort("track", "start", "train")
    found = pl.concat(_at_place(in_order, place) for place in NEIGHBOURS)
    if tracks.height > slots.height:  # Two long trains are neighbours on each part of their platform.
        return found.unique(["train", "other_train"], maintain_order=True)
    return found


def _at_place(in_order: pl.DataFrame, place: int) -> pl.DataFrame:
    start, end, track = pl.col("start"), pl.col("end"), pl.col("track")
    return (
        in_order.select(
            "train",
            other_train=pl.col("train").shift(place),
            other_slot=pl.col("slot").shift(place),
            after_start_s=pl.when(track == track.shift(place)).then(start - start.shift(place)),
            after_end_s=start - end.shift(place),
        )
        .filter(pl.col("after_end_s") <= LONGEST_BUFFER_S, pl.col("after_start_s") >= -LONGEST_BUFFER_S)
        .cast({pl.Int64: pl.Int32})
    )
