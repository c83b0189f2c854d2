import csv
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from knockon._flows.drawings.report import write_report
from knockon._flows.settings.schema import Settings
from knockon._report.datasets import Dataset
from knockon._report.first_screen import tiles
from knockon._report.periods import periods_of
from tests.records import MONDAY
from tests.report.conftest import SCREENS
from tests.report.railway import FORMULA, MARKUP

STATIONS = "[data-part=stations]"


@pytest.fixture
def home(small_railway):
    return small_railway


@pytest.fixture(scope="module")
def report(small_railway, tmp_path_factory):
    return write_report(small_railway, Settings(), tmp_path_factory.mktemp("report") / "report.html")


def shown_station(page):
    return page.locator(f"{STATIONS} [data-table=station_figures] td").first


def test_the_first_screen_says_how_the_railway_ran(opened, report):
    """Of 12 arrivals a day, train 101's three are late from day 3. On day 8 three more are cancelled."""
    page = opened(report)
    first = page.locator(".first-screen")
    punctual, before = 100 * (12 * 7 - 7 * 3 - 3) / (12 * 7 - 3), 100 * (12 * 7 - 4 * 3) / (12 * 7)
    for words in (
        f"{punctual:.1f}%\n▼ {round(before, 1) - round(punctual, 1):.1f} points, worse",
        "2025-03-10 to 2025-03-16, against 2025-03-03 to 2025-03-09",
        "21.0% or more\nagainst a placebo's 3.0%",
        "lower bound",
        "Bor\tconnection\t0.75",
        "Bor\t101\t301\t7\t0.75",
        "Run the branch line 2 minutes earlier\t1.5\t0.5 to 2.5",
        "Modelled, not validated",
    ):
        assert words in first.inner_text()
    box = first.bounding_box()
    assert box["y"] + box["height"] <= SCREENS["laptop"]["height"]


@pytest.mark.parametrize("screen", SCREENS)
def test_search_click_and_hover(opened, report, screen):
    page = opened(report, screen)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(shown_station(page)).to_have_text("Bor")
    page.locator(f"{STATIONS} .hindrance_marks path").first.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text("this train waited for it")

    page.fill("input[type=search]", "decin")
    expect(shown_station(page)).to_have_text("Děčín")
    expect(page.locator("[data-unless-drawn]")).to_contain_text("knockon report --station D")
    assert page.url.endswith("#station=D")

    dot = page.locator("[data-key=knock-on] .station_marks path[aria-label*=img]")
    dot.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text("</script><img")
    dot.click()
    expect(shown_station(page)).to_have_text(MARKUP)
    expect(shown_station(page)).to_be_in_viewport()

    page.locator("[data-table=worst_places] a").click()
    expect(shown_station(page)).to_have_text("Bor")
    page.go_back()
    expect(shown_station(page)).to_have_text(MARKUP)
    assert (page.locator("img").count(), page.title()) == (0, "knockon: models against reality")


def test_the_address_remembers_the_station(opened, report):
    page = opened(report, address="#station=X")
    expect(shown_station(page)).to_have_text("Ex")
    expect(shown_station(page)).to_be_in_viewport()
    page.evaluate("location.hash = 'station=gone'")
    expect(page.locator(f"{STATIONS} option:checked")).to_have_text("No station gone")


def test_a_table_sorts_and_downloads_as_text(opened, report):
    page = opened(report)
    table = page.locator("[data-table=station_figures]").last
    stops = table.locator("td:nth-child(2)")
    for order in (True, False):
        table.get_by_role("button", name="Planned stops").click()
        assert list(map(int, stops.all_inner_texts())) == sorted([7, 7, 7, 21, 28, 28, 28], reverse=order)
    with page.expect_download() as download:
        table.get_by_role("button", name="Download as CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        names = {row["Station code"]: row["Station"] for row in csv.DictReader(file)}
    assert (names["C"], names["D"], names["E"]) == (MARKUP, "Děčín", f"'{FORMULA}")
    assert download.value.suggested_filename == "calls-station-figures.csv"


def test_any_station_gets_a_full_page(knockon, opened, tmp_path):
    assert knockon("report", "--station", "ey", "--output", tmp_path / "out.html").returncode == 0
    page = opened(tmp_path / "out.html")
    expect(shown_station(page)).to_be_in_viewport()
    titles = page.locator(f"{STATIONS} [data-drawing]:has(.actual_marks):visible h3")
    assert titles.all_inner_texts() == ["Through Ey at a busy hour", "Platforms of Ey"]
    expect(page.locator("[data-unless-drawn]")).to_be_hidden()
    done = knockon("report", "--station", "Borr", "--output", tmp_path / "out.html")
    assert (done.returncode, "did you mean 'Bor'" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("days", "latest", "earlier"),
    [
        ([0], [0], []),
        (range(5), [2, 3, 4], [0, 1]),
        (range(20), range(13, 20), range(6, 13)),
        (range(400), range(372, 400), range(344, 372)),
        ([*range(40), *range(100, 110)], range(100, 110), range(12, 40)),
    ],
)
def test_periods_are_whole_weeks_and_step_over_a_gap(days, latest, earlier):
    days, latest, earlier = (
        [MONDAY + timedelta(day) for day in numbers] for numbers in (days, latest, earlier)
    )
    assert periods_of(days) == (latest, earlier)


@pytest.mark.parametrize(
    ("spread", "change"), [(0.1, "▲ 1.0 points, better"), (3, "▲ 1.0 points, within daily noise")]
)
def test_a_change_is_news_only_if_it_stands_out(spread, change):
    columns, totals = (
        ["is_latest", "punctual", "cancelled", "delay"],
        [(True, 91, 0, None), (False, 90, 0, None)],
    )
    daily = [
        (is_latest, mean + sign * spread, 0, None)
        for is_latest, mean, *_ in totals
        for sign in (-1, 1, -1, 1)
    ]
    shown = tiles({"totals": Dataset.of(columns, totals), "daily": Dataset.of(columns, daily)})
    assert [tile.change for tile in shown] == [change, "the records show none", "not measured"]
