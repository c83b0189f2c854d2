"""A small railway for the drawings: A-B-C-D with a branch B-E, and far away X-Y."""

from knockon._flows.feeds.load import load_files
from knockon._ingest.load.run import Incoming
from knockon._warehouse.store import drafting
from tests.records import MONDAY, call, write_calls

MARKUP = "</script><img src=x onerror=document.title='run'>\x1b<!--"
FORMULA = "=1+1"
NAMES = {"A": "Aš", "B": "Bor", "C": MARKUP, "D": "Děčín", "E": FORMULA, "X": "Ex", "Y": "Ey"}
DAYS = 14


def run(train, stations, start, day, late_s=0, **columns):
    """Ten minutes between stations, of which the last is spent at platform 1."""
    last = len(stations) - 1
    return [
        call(train, station, start + 10 * n - 1 if n else None, None if n == last else start + 10 * n,
             (late_s, late_s), day, stop_sequence=n, planned_platform="1", **columns)
        for n, station in enumerate(stations)
    ]  # fmt: skip


def one_day(day):
    """Train 101 is as many minutes late as the day's number. In the second week 102 is cancelled once."""
    return [
        *run(101, "ABCD", 7 * 60, day, 60 * day, line="stopping"),
        *run(102, "DCBA", 7 * 60 + 5, day, line="stopping", cancelled=day == 8),
        call(201, "A", None, 7 * 60 + 20, (0, 0), day, stop_sequence=0, line=MARKUP, planned_platform="2"),
        call(201, "D", 7 * 60 + 45, None, (120, 0), day, stop_sequence=1, line=MARKUP, planned_platform="2"),
        *run(301, "EB", 7 * 60 + 3, day, line=FORMULA, actual_platform="10"),
        *run(401, "XY", 8 * 60, day, line="island"),
        *run(901, "ABCD", 23 * 60 + 45, day, line="night"),
    ]


def load(home):
    """With hindrances written by hand, so that the tests of the pages do not depend on the model."""
    calls = write_calls(home.path / "calls.csv", [row for day in range(DAYS) for row in one_day(day)])
    load_files(home, [Incoming(calls, str(calls))])
    with drafting(home) as draft, draft.write() as db:
        db.executemany("insert into core.stations values ('calls', ?, ?, null, null)", list(NAMES.items()))
        db.execute(
            """insert into results.hindrances by name
            select source, service_date, station, train_number, line, planned_departure as planned_time,
                actual_departure as actual_time, '301' as by_train_number, 'connection' as kind,
                'departure' as event, 'C' as neighbour, 120 as delay_s, 0.75 as confidence
            from core.calls where train_number = '101' and station = 'B' and service_date >= ?::date + 7;
            """,
            [MONDAY],
        )
        db.execute(f"""
            insert into results.delay_origins (source, station, line, days, own_min, received_min)
            values ('calls', 'B', 'stopping', {DAYS}, 30, 10.5);
            insert into validation.hindrance_placebo (source, kind, exposures, placebo_exposures, lost_s,
                placebo_lost_s, blamed_min, knock_on_min, placebo_min, knock_on_share, placebo_share)
            values ('calls', 'connection', 7, 4, 120, 30, 14, 10.5, 1.5, 0.21, 0.03);
            insert into results.suggestions (source, rank, suggestion, station, gain_min, gain_low_min,
                gain_high_min, judged_days, held)
            values ('calls', 1, 'Run the branch line 2 minutes earlier', 'B', 1.5, 0.5, 2.5, 7, true),
                ('calls', 2, 'Run the main line 1 minute later', 'B', 0.9, -0.4, 2.2, 7, false)""")
    return home
