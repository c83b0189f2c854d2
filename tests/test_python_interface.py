import pytest

import knockon
from tests.records import call, write_calls


def test_ingest_refresh_and_query(home, tmp_path):
    rows = [call(101, "A", 600, 601, (60 * day, 60 * day), day) for day in range(5)]
    knockon.ingest(write_calls(tmp_path / "calls.csv", rows), home=home.path, source="mine")
    assert set(knockon.refresh(home=home.path, models=["station"])["family"]) == {"estimate", "station"}
    assert (
        knockon.query("select mean_delay_s from lines where source = ?", "mine", home=home.path).item() == 120
    )


def test_a_file_that_fails_raises(home, tmp_path):
    (tmp_path / "notes.txt").write_text("no calls here")
    with pytest.raises(knockon.Error, match=r"notes\.txt was not loaded"):
        knockon.ingest(tmp_path / "notes.txt", home=home.path)


def test_solve_gives_frames():
    assert knockon.solve("simple-station")["lines"]["acceptance"][0] == pytest.approx(0.7997, abs=1e-4)


def test_ingest_takes_the_settings_of_its_source_and_warns(home, tmp_path, capsys):
    home.path.mkdir()
    home.settings.write_text('[sources.mine]\ntimezone = "Europe/Prague"\ncolumns = { station = "Stop" }')
    header = "service_date,train_number,Stop,planned_arrival"
    (tmp_path / "own.csv").write_text(f"{header}\n2025-07-01,1,A,2025-07-01 10:00\n2025-07-01,1,B,soon\n")
    knockon.ingest(tmp_path / "own.csv", home=home.path, source="mine")
    assert knockon.query("select station, utc_offset_s from core.calls", home=home.path).rows() == [
        ("A", 7200)
    ]
    assert "50% of its rows were rejected" in capsys.readouterr().err


@pytest.mark.parametrize("wrong", [{"source": "../up"}, {"format": "xls"}, {"timezone": "Mars"}])
def test_ingest_refuses_what_the_command_refuses(home, tmp_path, wrong):
    calls = write_calls(tmp_path / "calls.csv", [call(1, "A", 600)])
    with pytest.raises(knockon.Error, match=next(iter(wrong))):
        knockon.ingest(calls, home=home.path, **wrong)
    assert not home.path.exists()


def test_one_station_or_model_needs_no_list(home, tmp_path):
    rows = [call(101, station, 600, 601, (0, 60), day) for day in range(5) for station in ("AH", "UT")]
    knockon.ingest(write_calls(tmp_path / "calls.csv", rows), home=home.path)
    assert set(knockon.refresh(home=home.path, stations="AH", models="station")["scope"]) == {"AH"}


def test_every_failure_is_one_kind_of_error(home, tmp_path):
    with pytest.raises(knockon.Error, match="no warehouse"):
        knockon.query("select 1", home=home.path)
    with pytest.raises(knockon.Error, match="neither a file nor an example"):
        knockon.solve("nowhere")
    (tmp_path / "empty").mkdir()
    with pytest.raises(knockon.Error, match="no file of a known format"):
        knockon.ingest(tmp_path / "empty", home=home.path)
    knockon.ingest(write_calls(tmp_path / "calls.csv", [call(1, "A", 600)]), home=home.path)
    with pytest.raises(knockon.Error, match="nothing"):
        knockon.query("from nothing", home=home.path)
    with pytest.raises(knockon.Error, match="no range of hours"):
        knockon.refresh(home=home.path, hours="evening")
    with pytest.raises(knockon.Error, match=r"calls\.csv"):
        knockon.ingest(tmp_path / "calls.csv", home=tmp_path / "calls.csv")
