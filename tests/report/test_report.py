from datetime import timedelta

import pytest

from knockon._report.charts import CHARTS
from knockon._report.scenario_page import PLOTS
from tests.records import MONDAY, call, write_calls


def marks(page, chart):
    return page.locator(f"article:not([hidden]) [data-chart={chart}] svg .role-mark > *").count()


def test_every_chart_of_the_demo_is_drawn(demo, opened):
    page = opened(demo[0].report)
    assert marks(page, "ratios") == 0
    page.get_by_text("All models side by side").click()
    for folded in page.locator("details[open] [data-chart]").all():
        folded.locator("svg .role-mark > *").first.wait_for(state="attached")
    assert [chart.__name__ for chart in CHARTS if marks(page, chart.__name__) < 2] == []
    assert page.locator("figure[data-table][hidden]").count() == 0
    assert "Simulated data" in page.locator(".banner").inner_text()
    assert "Rejected: loss" in page.locator(".findings").inner_text()


def test_the_search_box_finds_a_station_without_its_accents(demo, opened):
    page = opened(demo[0].report)
    page.fill("input[type=search]", "podebrady")
    assert page.locator("[data-choices=stations] option").all_inner_texts() == ["Poděbrady (53234)"]
    assert "5800" in page.locator("[data-table=lines]").inner_text()


def test_feed_text_stays_text(knockon, home, opened, tmp_path):
    markup = "</script><img src=x onerror=document.title='run'><!--"
    rows = [
        call(f"{n}{markup}", markup, 600 + n, 603 + n, (n, n), day, line=markup, planned_platform=markup)
        for day in range(5)
        for n in (1, 2)
    ]
    knockon("ingest", write_calls(tmp_path / "a.csv", rows))
    knockon("ingest", write_calls(tmp_path / "b.csv", [call(1, "B", 600)]), "--source", "thin")
    assert knockon("refresh").returncode == 0
    assert knockon("report").stdout.strip() == str(home.report)
    page = opened(home.report)
    page.locator("[data-chart=delay_bands] svg .role-mark > *").first.hover(force=True)
    assert (page.locator("img").count(), page.title()) == (0, "knockon: models against reality")
    assert markup in page.locator("article:not([hidden]) [data-table=lines]").inner_text()
    assert page.locator(".banner").count() == 0
    page.select_option("#source", "thin")
    page.wait_for_selector("article:not([hidden])[data-drawn]")
    assert "1 call on 1 day" in page.locator("article:not([hidden]) .findings").inner_text()


def test_weekends_are_not_missing_from_a_source_that_has_none(knockon, home, tmp_path):
    weekdays = [day for day in range(14) if (MONDAY + timedelta(day)).weekday() < 5 and day != 2]
    knockon("ingest", write_calls(tmp_path / "a.csv", [call(1, "A", 600, day=day) for day in weekdays]))
    knockon("report")
    assert "1 day missing" in home.report.read_text(encoding="utf-8")


def test_a_report_before_any_refresh_says_so(knockon, opened, tmp_path):
    knockon("ingest", write_calls(tmp_path / "a.csv", [call(1, "A", 600)]))
    assert knockon("report", "--output", tmp_path / "out.html").returncode == 0
    assert "Nothing has been modelled yet" in opened(tmp_path / "out.html").inner_text("body")


@pytest.mark.parametrize(
    ("kind", "example"),
    [
        ("station", "arnhem"),
        ("junction", "junction-at-grade"),
        ("network", "betuwe"),
        ("connection", "connection-offset"),
        ("dispatch", "single-merge"),
    ],
)
def test_a_scenario_is_drawn(knockon, opened, tmp_path, kind, example):
    assert knockon("model", example, "--report", tmp_path / "out.html").returncode == 0
    page = opened(tmp_path / "out.html")
    assert [name for name in PLOTS[kind] if not marks(page, name)] == []
