import pytest

from knockon._models.papers.connection.options import Options
from tests.records import call, study_from
from tests.stages import family

run = family("connection")


def train(number, *stops, **columns):
    """Stops as station and minute. The train stands for a minute at those between its ends."""
    last = len(stops) - 1
    return [
        call(
            number,
            station,
            minute if n else None,
            minute + bool(n) if n < last else None,
            (None, None),
            **columns,
        )
        for n, (station, minute) in enumerate(stops)
    ]


FEEDER = train(101, ("A", 560), ("X", 600))


@pytest.fixture
def connections():
    def find(rows, **options):
        tables = run(study_from(rows, stations=["X"]), Options(**options)).tables
        limits = tables.get("results.connection_limits")
        return (
            {}
            if limits is None
            else {(r["feeder_train"], r["connecting_train"]): r for r in limits.to_dicts()}
        )

    return find


def test_a_departure_connects_from_the_walk_to_the_end_of_the_window(connections):
    leaving = [train(200 + 100 * gap, ("X", 600 + gap), (f"B{gap}", 650)) for gap in (1, 2, 20, 21)]
    found = connections([*FEEDER, *(row for rows in leaving for row in rows)])
    assert [row["transfer_min"] for row in found.values()] == [2, 20]


def test_going_back_is_no_connection_even_by_other_stops(connections):
    back = train(201, ("X", 605), ("A", 645))
    part_of_the_way = train(301, ("X", 606), ("halt", 615))
    shows_where_the_halt_is = train(401, ("A", 100), ("halt", 130), ("X", 140))
    onward = train(501, ("X", 607), ("B", 630))
    found = connections([*FEEDER, *back, *part_of_the_way, *shows_where_the_halt_is, *onward])
    assert list(found) == [("101", "501")]


def test_a_train_feeds_neither_itself_nor_one_that_follows_it_nor_a_second_of_one_line(connections):
    through = train(101, ("A", 560), ("X", 600), ("B", 620))
    following = train(201, ("X", 605), ("B", 625))
    branch = [*train(301, ("X", 606), ("C", 630)), *train(303, ("X", 616), ("C", 640))]
    assert list(connections([*through, *following, *branch], walk_min=0)) == [("101", "301")]


def test_a_train_that_runs_through_is_no_connection(connections):
    passing = train(201, ("C", 590), ("X", 605), ("B", 625))
    passing[1]["passes"] = True
    assert not connections([*FEEDER, *passing])


def test_empty_stock_is_neither_feeder_nor_connection(connections):
    from_depot = train(201, ("depot", 590), ("X", 600), ("C", 625))
    to_depot = train(301, ("D", 500), ("X", 607), ("yard", 615))
    from_depot[0]["passes"] = to_depot[2]["passes"] = True
    onward = train(401, ("X", 605), ("B", 630))
    assert list(connections([*FEEDER, *from_depot, *to_depot, *onward])) == [("101", "401")]


def test_the_next_train_is_one_that_goes_far_enough(connections):
    stops = ("X", "B", "C", "D", "E")
    first, later = (
        train(n, *zip(stops, range(t, t + 50, 10), strict=True)) for n, t in ((201, 607), (203, 667))
    )
    short = train(301, ("X", 630), ("B", 640))
    row = connections([*FEEDER, *first, *short, *later])["101", "201"]
    assert (row["departure_time"], row["next_train_min"], row["next_train_assumed"]) == ("10:07", 60, False)


def test_missing_the_last_train_costs_the_longest_wait(connections):
    row = connections([*FEEDER, *train(201, ("X", 607), ("B", 630))], longest_wait_min=90)["101", "201"]
    assert (row["next_train_min"], row["next_train_assumed"]) == (90, True)


def test_one_stations_board_connects_different_lines(connections):
    board = [
        call(101, "X", 600),
        call(102, "X", None, 605),
        call(201, "X", None, 607),
        call(203, "X", None, 637),
    ]
    found = connections(board)
    assert {pair: row["next_train_min"] for pair, row in found.items()} == {("101", "201"): 30}


def test_a_train_that_does_not_wait_gets_no_limit(connections):
    waits = train(201, ("X", 607), ("B", 630), does_not_wait=False)
    does_not = train(301, ("X", 607), ("C", 630), does_not_wait=True)
    found = connections([*FEEDER, *waits, *does_not])
    assert found["101", "201"]["best_limit_min"] > 0
    marked = found["101", "301"]
    assert (marked["best_limit_min"], marked["best_limit_high_min"], marked["gain_passenger_min"]) == (
        0,
        0,
        0,
    )


def test_a_timetable_alone_gets_a_limit_from_the_stand_in_delays(connections):
    delays = {"edges_min": [0, 5, 10], "counts": [27, 5]}
    row = connections([*FEEDER, *train(201, ("X", 607), ("B", 630))], stand_in_delays=delays)["101", "201"]
    assert (row["delays_assumed"], row["passengers_assumed"], row["feeder_delays"]) == (True, True, 32)
    assert (row["missed_unheld_share"], row["best_limit_min"]) == pytest.approx((5 / 32, 5))
    assert (row["basis"], row["fitted_limit_min"]) == ("modelled, not validated", None)


def test_the_break_even_ratio_is_where_the_standard_limit_starts_to_pay(connections):
    rows = [*FEEDER, *train(201, ("X", 607), ("B", 630))]
    ratio = connections(rows)["101", "201"]["break_even_ratio"]
    for factor, limit_min in ((0.95, 0), (1.05, 5)):
        count = {
            "station": "X",
            "connecting_train": 201,
            "transferring": 500 * ratio * factor,
            "on_board": 500,
        }
        row = connections(rows, count=[count], limits_min=[5])["101", "201"]
        assert (row["best_limit_min"], row["passengers_assumed"]) == (limit_min, False)
        assert row["break_even_ratio"] == pytest.approx(ratio)
