"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs.generate import pages

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def blocks(page):
    return re.findall(r"^```(sh|python|sql|toml)\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if any(kind != "toml" for kind, _ in blocks(p))], ids=name)
def test_examples_run(page, demo_copy, knockon, tmp_path):
    """Each page starts in an empty folder with the demo. A toml block that begins `# name` is saved there."""
    demo_copy.path.rename(tmp_path / "knockon-data")
    demo_copy.path.symlink_to(tmp_path / "knockon-data")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "KNOCKON_HOME": "knockon-data",
    }
    for kind, code in blocks(page):
        if kind == "sql":
            assert knockon("sql", code, "--format", "json").json(), code
        elif kind != "toml":
            command = ["bash", "-eo", "pipefail", "-c"] if kind == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*command, code], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
        elif file := re.match(r"# (\S+\.toml)\n", code):
            (tmp_path / file[1]).write_text(code, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_pages_are_current():
    stale = [name(path) for path, text in pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "run `make docs`"
