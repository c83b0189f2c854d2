"""The wheel adds one name, and works beside a user's own modules."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.records import call, write_calls

ROOT = Path(__file__).parents[1]
FOLDERS = ["flows", "ingest", "models", "report", "warehouse"]

NOTEBOOK = """
import sys
from pathlib import Path

import models
import knockon

knockon.ingest("calls.csv")
assert set(knockon.refresh(models="connection")["family"]) == {"estimate", "connection"}
assert knockon.query("select mean_delay_s from lines").item() == 120
assert round(knockon.solve("simple-station")["lines"]["acceptance"][0], 2) == 0.8

import flows.etl
import report

assert models.OWNER == report.OWNER == flows.etl.OWNER == "the user"
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "knockon":
        assert Path(module.__file__).is_relative_to(sys.argv[1]), module
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tracked():
    if not (ROOT / ".git").exists():
        pytest.skip("no git checkout, so the tracked files are not known")
    names = run("git", "ls-files", "-z", cwd=ROOT).split("\0")
    return [Path(name) for name in names if (ROOT / name).is_file()]


@pytest.fixture(scope="module")
def installed(tracked, tmp_path_factory):
    """A folder that holds the wheel's installation and nothing else."""
    source, wheels, target = map(tmp_path_factory.mktemp, ["source", "wheels", "installed"])
    for file in tracked:
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, source / file)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", wheels, cwd=source)
    [wheel] = wheels.iterdir()
    run(
        sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", target, wheel
    )
    return target


def test_it_adds_only_knockon(installed):
    added = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert added - {"bin"} == {"knockon"}


def test_it_holds_every_tracked_file_of_the_packages(installed, tracked):
    expected = {Path(f"knockon/_{file}") for file in tracked if file.parts[0] in FOLDERS}
    expected |= {file for file in tracked if file.parts[0] == "knockon"}
    assert {".py", ".sql", ".html", ".toml", ".csv"} <= {file.suffix for file in expected}
    assert {
        path.relative_to(installed) for path in installed.glob("knockon/**/*") if path.is_file()
    } == expected


def test_it_works_beside_modules_of_the_same_names(installed, tmp_path):
    (tmp_path / "flows").mkdir()
    for name in ("models.py", "report.py", "flows/etl.py"):
        (tmp_path / name).write_text('OWNER = "the user"')
    (tmp_path / "notebook.py").write_text(NOTEBOOK)
    write_calls(
        tmp_path / "calls.csv", [call(1, "A", 600, 601, (60 * day, 60 * day), day) for day in range(5)]
    )
    environment = {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": "1", "KNOCKON_HOME": "data"}
    run(sys.executable, "notebook.py", installed, cwd=tmp_path, env=os.environ | environment)
