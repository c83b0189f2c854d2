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
    with pytest.raises(Exception, match=r"notes\.txt was not loaded"):
        knockon.ingest(tmp_path / "notes.txt", home=home.path)


def test_solve_gives_frames():
    assert knockon.solve("simple-station")["lines"]["acceptance"][0] == pytest.approx(0.7997, abs=1e-4)
