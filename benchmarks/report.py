"""The report of a national network: its size, and the time that Chromium takes to draw all of it."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import Row

MOST_SECONDS, MOST_MB = 3, 15
REPEATS = 3


def drawing(report: Path) -> list[Row]:
    """No row where Chromium is not installed."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        return []
    times = []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        for _ in range(REPEATS):
            page = browser.new_page(offline=True, viewport={"width": 1366, "height": 768})
            page.goto(report.as_uri())
            drawn = page.wait_for_function(
                "document.querySelector('article[data-drawn]') && performance.now()"
            )
            times.append(drawn.json_value() / 1000)
            stations = page.locator("[data-part=stations] option").count()
            page.close()
    megabytes = report.stat().st_size / 1e6
    work = f"report of {stations:,} stations, {megabytes:.1f} MB, drawn in Chromium"
    is_met = min(times) < MOST_SECONDS and megabytes < MOST_MB
    return [Row(work, min(times), f"under {MOST_SECONDS} s and {MOST_MB} MB", is_met)]
