from tests.ingest.conftest import utc

HISTORY = """tripid,tripstartdate,stopid,tripstopindex,timezone,arrivedat,shouldarriveat,departedat,shoulddepartat,stopped
-CZTRAINT-Os-6040,2024-07-01,-SR70ST-53214,0,Europe/Prague,,,2024-07-01 23:59:00,2024-07-01 23:55:00,t
-CZTRAINT-Os-6040,2024-07-01,GRAPPST-Odb Babín,1,Europe/Prague,2024-07-02 00:03:00,2024-07-01 23:59:00,2024-07-02 00:03:00,2024-07-01 23:59:00,f
-CZTRAINT-Os-6040,2024-07-01,-SR70ST-544510,2,Europe/Prague,,2024-07-02 00:30:00,,,t
-CZTRAINT-2024:1154:KASO--1:00,2024-07-01,-SR70ST-53214,0,Europe/Prague,,2024-07-01 08:00:00,,,t
-CZTRAINT-EN-443,2024-07-01,GRAPPST-Čop,9,Europe/Kyiv,,2024-07-01 08:00:00,,,t
"""  # noqa: E501


def test_stop_history(read):
    first, junction, last, from_map, abroad = rows = read(HISTORY)
    assert rows.column("station")[:3] == ["53214", "Odb Babín", "54451"]
    assert (first["train_number"], first["category"], first["resolution_s"]) == ("6040", "Os", 60)
    assert (first["actual_departure"], first["utc_offset_s"]) == (utc("2024-07-01 21:59"), 7200)
    assert (junction["passes"], last["passes"], last.get("actual_arrival")) == (True, False, None)
    assert rows.column("departure_forecast")[:3] == [None, True, None]
    assert from_map["reason"] == "no train number in the trip id"
    assert abroad["planned_arrival"] == utc("2024-07-01 05:00")


def test_history_from_before_the_stopped_column(ingest, query):
    ingest("".join(line.rpartition(",")[0] + "\n" for line in HISTORY.splitlines()[:4]))
    assert query("select source, passes, departure_delay_s from core.calls order by stop_sequence") == [
        ("rtview", False, 240),
        ("rtview", False, 240),
        ("rtview", False, None),
    ]
