"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from docs.generate import pages

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def blocks(page):
    return re.findall(r"^```(sh|python|sql|toml)\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S)


def steps(script):
    """A shell block in order: the words of each plain `knockon` command, and the text of all between them."""
    plain = r"""^knockon ((?:"[^"$`\\]*"|[\w ./:-])*)\n"""
    for place, text in enumerate(re.split(plain, script, flags=re.M)):
        if text.strip():
            yield shlex.split(text) if place % 2 else text


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if any(kind != "toml" for kind, _ in blocks(p))], ids=name)
def test_examples_run(page, demo_copy, knockon, tmp_path, monkeypatch):
    """Each page starts in an empty folder with the demo. A toml block that begins `# name` is saved there.

    Python and plain `knockon` commands run in this process, where a page's own `--home` comes last and wins.
    """
    demo_copy.path.rename(tmp_path / "knockon-data")
    demo_copy.path.symlink_to(tmp_path / "knockon-data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("KNOCKON_HOME", "knockon-data")
    for kind, code in blocks(page):
        if kind == "sql":
            assert knockon("sql", code, "--format", "json").json(), code
        elif kind == "python":
            exec(code, {"__name__": "__main__"})
        elif kind == "sh":
            for step in steps(code):
                if isinstance(step, list):
                    done = knockon(*step)
                else:
                    shell = ["bash", "-eo", "pipefail", "-c", step]
                    done = subprocess.run(shell, capture_output=True, text=True)
                assert done.returncode == 0, f"{step}\n{done.stderr}"
        elif file := re.match(r"# (\S+\.toml)\n", code):
            (tmp_path / file[1]).write_text(code, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_pages_are_current():
    stale = [name(path) for path, text in pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "run `make docs`"
