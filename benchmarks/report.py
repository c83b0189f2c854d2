"""The report of a national network: its size, and the time that Chromium takes to draw it."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import Row

MOST_SECONDS, MOST_MB = 3, 15
REPEATS = 3
# A new window spends about two processor seconds on Chromium's own interface, which is no part of the page.
SETTLE_MS = 4000

# Seconds from opening the file to a frame with the first screen, and to one with the end of the page.
# A diagram is not painted while it is off the screen, so the second includes scrolling to each of them.
WATCH = """window.timed = (async () => {
  const atOnce = (done) => scheduler.postTask(done, { priority: "user-blocking" });
  const frame = () => new Promise((done) => requestAnimationFrame(() => atOnce(done)));
  const marked = { subtree: true, attributeFilter: ["data-drawn"] };
  const change = () => new Promise((done) => new MutationObserver(done).observe(document, marked));
  const drawn = async (part) => {
    while (!document.querySelector(`${part}[data-drawn]`)) await change();
    await frame();
  };
  await drawn(".first-screen");
  const firstScreen = performance.now();
  await drawn("article");
  for (const part of document.querySelectorAll("[data-drawing]:not([hidden]), [data-part=limits]")) {
    part.scrollIntoView();
    await frame();
  }
  return [firstScreen / 1000, performance.now() / 1000];
})()"""


def drawing(report: Path) -> list[Row]:
    """No rows where Chromium is not installed. The whole page is all that is not folded away."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        return []
    times = []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        for _ in range(REPEATS):
            page = browser.new_page(offline=True, viewport={"width": 1366, "height": 768})
            page.add_init_script(WATCH)
            page.wait_for_timeout(SETTLE_MS)
            page.goto(report.as_uri())
            times.append(page.wait_for_function("window.timed", timeout=120_000).json_value())
            stations = page.locator("[data-part=stations] option").count()
            page.close()
    first_s, whole_s = map(min, zip(*times, strict=True))
    megabytes = report.stat().st_size / 1e6
    work, target = f"report of {stations:,} stations in Chromium", f"under {MOST_SECONDS} s"
    return [
        Row(f"{work}: first screen", first_s, target, first_s < MOST_SECONDS),
        Row(
            f"{work}: all {megabytes:.1f} MB, scrolled to the end",
            whole_s,
            f"{target} and {MOST_MB} MB",
            whole_s < MOST_SECONDS and megabytes < MOST_MB,
        ),
    ]
