import json
import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from knockon._report.datasets import Dataset
from knockon._warehouse.home import Home
from tests.report import railway

SCREENS = {"laptop": {"width": 1366, "height": 768}, "phone": {"width": 390, "height": 844}}


@pytest.fixture(scope="package")
def small_railway(tmp_path_factory):
    """Not to be changed."""
    return railway.load(Home(tmp_path_factory.mktemp("railway")))


@pytest.fixture(scope="package")
def window():
    """The tests share one, because a new window takes Chromium seconds and a new tab does not."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        window = playwright.chromium.launch(executable_path=path, args=quiet).new_context(offline=True)
        window.new_page()  # Keeps it open between tests.
        yield window


@pytest.fixture
def opened(window):
    """Opens a file offline. The test fails on any console error or warning, and on any request."""
    page, trouble = window.new_page(), []
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request.url))

    def open_file(path, screen="laptop", address=""):
        page.set_viewport_size(SCREENS[screen])
        page.goto(path.as_uri() + address)
        page.wait_for_selector("article[data-drawn]", timeout=120_000)
        return page

    yield open_file
    page.close()
    assert trouble == []


@pytest.fixture
def drawn(knockon, tmp_path):
    """The sheets of a diagram, each as its rows by dataset and its labels from top to bottom."""

    def sheets(*words):
        done = knockon("diagram", *words, "--output", tmp_path / "out.html")
        assert done.returncode == 0, done.stderr
        scripts = re.findall(
            r'<script type="application/json">(.*?)</script>', (tmp_path / "out.html").read_text("utf-8")
        )
        return [
            {name: Dataset(**rows).records for name, rows in sheet["datasets"].items()}
            | {parameter["name"]: parameter["value"] for parameter in sheet["chart"]["params"]}
            for sheet in map(json.loads, scripts)
        ]

    return sheets
