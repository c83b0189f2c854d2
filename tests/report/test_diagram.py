import re
from datetime import timedelta
from xml.etree import ElementTree

import polars as pl
import pytest
from playwright.sync_api import expect

from knockon._report.drawings.time_distance import Stop, time_distance
from knockon._report.drawings.window import Window
from tests.records import MONDAY
from tests.report.conftest import SCREENS
from tests.report.railway import MARKUP

DAY, FORTNIGHT = "2025-03-11", "2025-03-03..2025-03-16"  # On that day train 101 is 8 minutes late.


@pytest.fixture
def home(small_railway):
    return small_railway


def minutes(points, train, time):
    return [row[time] / 60 for row in points if row["train_number"] == train and row[time] is not None]


def test_one_day_has_planned_and_actual_paths_and_its_hindrance(drawn):
    [sheet] = drawn("as", "DECIN", "--date", DAY, "--hours", "7-9")
    assert sheet["labels"] == ["Aš", "Bor", MARKUP.replace("\x1b", " "), "Děčín"]
    assert {row["train_number"] for row in sheet["numbers"]} == {"101", "102", "201"}
    assert minutes(sheet["points"], "101", "planned") == [420, 429, 430, 439, 440, 449]
    assert minutes(sheet["points"], "101", "actual") == [428, 437, 438, 447, 448, 457]
    assert minutes(sheet["points"], "102", "actual") == []
    assert [row["place"] for row in sheet["points"] if row["train_number"] == "201" and row["event"]] == [
        "Aš",
        "Děčín",
    ]
    [arrow] = sheet["hindrances"]  # Its cause comes off the branch, and has no path here.
    assert (arrow["since"] / 60, arrow["until"] / 60, arrow["y"]) == (432, 438, sheet["levels"][1])


def test_several_days_give_the_median_and_the_spread_of_all_of_them(drawn):
    """Train 102 is gone by 8:00 on every day, and 901 is the night before's."""
    [sheet] = drawn("A", "D", "--date", FORTNIGHT, "--hours", "7-8")
    assert minutes(sheet["points"], "101", "actual")[0] == 420 + 6.5
    [path] = {row["path"] for row in sheet["points"] if row["train_number"] == "101"}
    assert [row["time"] for row in sheet["bands"] if row["path"] == path and not row["y"]] == [25278, 25902]
    assert sheet["hindrances"][0]["lost"] == "2 min on average, on 7 of 14 days"


def test_an_arrow_over_several_days_does_not_point_back_in_time():
    """Train 2 follows train 1, but on the last day 1 is late and waits a minute behind it."""
    days = [MONDAY + timedelta(day) for day in range(3)]
    calls = pl.DataFrame(
        [
            {"service_date": day, "run": train, "train_number": train, "station": station}
            | dict.fromkeys(["planned_arrival", "planned_departure"], planned_s)
            | dict.fromkeys(["actual_arrival", "actual_departure"], planned_s + late_s)
            for day in days
            for train, start_s, late_s in (("1", 0, 420 * (day == days[-1])), ("2", 300, 0))
            for station, planned_s in (("A", start_s), ("B", start_s + 600))
        ]
    ).with_columns(
        pl.col("^.*_(arrival|departure)$") + pl.col("service_date").dt.epoch("s") + 7 * 3600,
        line="run",
        utc_offset_s=0,
        cancelled=False,
    )
    held = {"service_date": days[-1], "station": "A", "train_number": "1", "by_train_number": "2"}
    hindrances = pl.DataFrame([held | {"kind": "headway", "delay_s": 60, "confidence": 1.0}])
    sheet = time_distance("", calls, [Stop("A", "A", 0), Stop("B", "B", 1)], Window(days, 6, 8), hindrances)
    [arrow] = sheet.datasets["hindrances"].records
    assert (arrow["since"] / 60, arrow["until"] / 60) == (419, 420)


def test_the_night_train_is_drawn_on_both_sides_of_midnight(drawn):
    [early] = drawn("A", "D", "--date", DAY, "--hours", "0-1")
    [late] = drawn("A", "D", "--date", DAY, "--hours", "23-1")
    assert [minutes(sheet["points"], "901", "planned")[-1] for sheet in (early, late)] == [14, 24 * 60 + 14]


def test_without_date_or_hours_the_newest_day_is_drawn_on_the_sheets_that_have_trains(drawn):
    morning, night = drawn("A", "D")
    assert minutes(morning["points"], "101", "actual")[0] == 420 + 13
    assert {row["train_number"] for row in night["numbers"]} == {"901"}


def test_a_way_is_found_where_no_train_runs_through(drawn):
    [sheet] = drawn("E", "A", "--hours", "7-8")
    assert sheet["labels"][1:] == ["Bor", "Aš"]


def test_one_station_gives_its_platforms(drawn):
    [sheet] = drawn("bor", "--date", DAY, "--hours", "7-8")
    assert sheet["labels"] == ["Platform 1", "Platform 10"]
    bars = {bar["train_number"]: bar for bar in sheet["bars"]}
    assert [bars["101"][name] / 60 for name in ("planned", "actual", "actual_until")] == [429, 437, 438]
    assert (bars["301"]["planned_y"], bars["301"]["y"]) == tuple(sheet["levels"])
    assert (bars["102"]["cancelled"], bars["102"]["actual"]) == (True, None)
    assert [(arrow["by_y"], arrow["y"]) for arrow in sheet["hindrances"]] == [tuple(sheet["levels"][::-1])]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("A X", 1, "no way between Aš and Ex"),
        ("A D --hours 12-14", 1, "no train runs between Aš and Děčín"),
        ("A --hours 12-14", 1, "no train calls at Aš"),
        ("A D --date 2024-01-01", 1, f"its days are {FORTNIGHT}"),
        ("A Borr", 2, "did you mean 'Bor'"),
        ("A as", 2, "the same"),
        ("A D --date yesterday", 2, "--date"),
        ("A D --source other", 2, "loaded are calls"),
        ("A D --output out.pdf", 2, ".html, .svg, .png"),
    ],
)
def test_it_says_why_it_draws_nothing(knockon, tmp_path, monkeypatch, words, status, message):
    monkeypatch.chdir(tmp_path)
    done = knockon("diagram", *words.split())
    assert (done.returncode, message in done.stderr, list(tmp_path.iterdir())) == (status, True, []), (
        done.stderr
    )


def test_pictures_hold_feed_text_as_text(knockon, tmp_path):
    for name in ("out.svg", "out.PNG"):
        assert knockon("diagram", "A", "D", "--date", DAY, "--output", tmp_path / name).returncode == 0
    picture = ElementTree.parse(tmp_path / "out.svg").getroot()
    assert {"101", "901", "connection +2 min"} <= set(picture.itertext())
    assert any(text.startswith("</script><img") for text in picture.itertext())
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("screen", SCREENS)
def test_pointing_gives_the_details(knockon, opened, tmp_path, screen):
    knockon("diagram", "A", "D", "--date", DAY, "--hours", "7-8", "--output", tmp_path / "out.html")
    page = opened(tmp_path / "out.html", screen)
    tooltip = page.locator("#vg-tooltip-element")
    page.locator(".hindrance_marks path").hover()
    expect(tooltip).to_contain_text(
        re.compile(r"101 \(line stopping\).*301.*Bor.*connection.*2 min.*75%", re.S)
    )
    page.locator(".call_marks path").first.hover()
    expect(tooltip).to_contain_text("Departure: planned 07:00, actual 07:08 (8 min late)")
    page.locator(".call_marks path").last.hover()
    expect(tooltip).to_contain_text("201 (line </script><img")
    assert (page.locator("img").count(), page.title()) == (0, "knockon: Aš – Děčín")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
