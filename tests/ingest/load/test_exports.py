"""Half rows, shared numbers and rolling exports."""

import pytest

HEADER = "service_date,operator,train_number,station,planned_arrival,arrival_delay_s,planned_departure,"


def table(*rows, day=5):
    lines = (row if row[0].isdigit() else f"2025-05-0{day},{row}" for row in rows)
    return f"{HEADER}departure_delay_s,cancelled\n" + "".join(f"{line}\n" for line in lines)


@pytest.fixture
def load(ingest_named):
    return lambda content, name="a.csv": ingest_named({name: content}, "--timezone", "UTC")


def test_half_rows_become_calls(load, query):
    content = table(
        *["O,1,B,,,9:12,25,", "O,1,A,,,9:00,5,", "O,1,B,9:10,20,,,", "O,1,A,9:30,40,,,"],  # A ring, shuffled.
        *["O,2,B,9:10,1,,,", "O,2,B,9:10,1,,,", "O,2,B,,,9:10,2,", "O,2,B,,,9:10,2,"],  # Each half twice.
        *["O,3,B,9:10,7,,,", "O,3,C,9:20,8,9:21,9,", "O,3,B,,,9:40,10,"],  # Two visits.
        *["O,4,B,23:59,3,,,", "O,4,B,,,0:02,,true"],
    )
    done = load(content)
    assert "13 rows read = 11 loaded + 2 duplicate + 0 rejected" in done.stdout
    assert "differ" not in done.stderr
    calls = "select train_number || station, arrival_delay_s, departure_delay_s from core.calls"
    assert query(f"{calls} order by train_number, stop_sequence") == [
        *[("1A", None, 5), ("1B", 20, 25), ("1A", 40, None), ("2B", 1, 2)],
        *[("3B", 7, None), ("3C", 8, 9), ("3B", None, 10), ("4B", 3, None)],
    ]
    assert query("select cancelled, arrival_cancelled from core.calls where departure_cancelled") == [
        (False, False)
    ]
    assert "13 rows read = 0 loaded + 13 duplicate" in load(content + "\n", "b.csv").stdout


def test_rows_that_may_be_lost_are_named(load):
    warned = load(table("O,1,A,9:00,5,9:00,5,", "O,1,A,9:00,50,9:00,50,", "O,1,B,9:10,5,,,")).stderr
    assert "1 rows were taken for duplicates though their values differ, first train 1 at A" in warned
    assert "other half of a call" in load(table("O,1,B,,,9:11,6,"), "b.csv").stderr


def test_operators_that_share_a_number_have_their_own_runs(load, query):
    rival = ["West,7,C,,,20:00,0,", "West,7,D,20:30,0,,,"]
    handed_over = ["East,8,A,,,6:00,0,", "East,8,B,6:30,0,,,", "West,8,B,,,6:40,0,", "West,8,C,7:00,0,,,"]
    load(table("East,7,A,,,6:00,0,", "East,7,B,6:30,0,,,", *rival, *handed_over, "East,9,A,,,6:00,0,"))
    load(table(*rival, "North,9,C,,,6:10,0,"), "b.csv")
    assert query(
        "select run_id[12:], count(*), max(day(planned_departure)) from core.calls group by 1 order by 1"
    ) == [*[("7-East", 2, 5), ("7-West", 2, 5), ("8", 3, 5), ("9", 1, 5), ("9-North", 1, 5)]]


def test_an_older_version_of_a_rolling_export_can_be_put_back(load, knockon, query):
    def version(delay_s, *days):
        return table(*(f"2025-05-0{day},O,1,A,9:00,{delay_s},,," for day in days))

    delays = "select arrival_delay_s from core.calls order by service_date"
    for content in (version(10, 1, 2, 3), version(20, 2, 3, 4), version(10, 1, 2, 3)):
        assert "already loaded" not in load(content).stdout
    assert query(delays) == [(10,), (10,), (10,), (20,)]
    assert "already loaded" in load(version(10, 1, 2, 3)).stdout
    assert knockon("rebuild").returncode == 0
    assert query(delays) == [(10,), (10,), (10,), (20,)]
