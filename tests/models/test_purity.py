"""The models touch no file, and using knockon changes nothing in the process that it runs in."""

import ast
import gc
import os
import re
import sys
import threading
from pathlib import Path

import knockon
from knockon._models import registry
from tests.records import write_calls
from tests.support import running

MODELS = Path(registry.__file__).parent
# Polars and numpy open files without telling Python, so their readers and writers are looked for by name.
TOUCHES_FILES = re.compile(r"open|(read|write|scan|sink)_\w+|loadtxt|save\w*|memmap|(from|to)file")


def test_no_model_calls_a_function_that_reads_or_writes_a_file():
    def called(path):
        calls = (node.func for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call))
        return {getattr(function, "attr", None) or getattr(function, "id", "") for function in calls}

    assert any(
        map(TOUCHES_FILES.fullmatch, called(MODELS.resolve().parent / "flows" / "refresh" / "parquet.py"))
    )
    found = {(path.name, name) for path in MODELS.rglob("*.py") for name in called(path)}
    assert not {(file, name) for file, name in found if TOUCHES_FILES.fullmatch(name)}


def test_only_the_registry_and_the_contracts_lie_loose():
    loose = {path.stem for path in MODELS.glob("*.py")}
    assert loose == {"__init__", "registry", "study", "outcome", "inputs", "errors"}


def test_a_refresh_leaves_the_process_as_it_was(tmp_path, monkeypatch):
    def state():
        return dict(os.environ), gc.get_threshold(), gc.isenabled()

    monkeypatch.setattr(sys, "setswitchinterval", None)
    monkeypatch.setattr(gc, "freeze", None)
    before, threads = state(), set(threading.enumerate())
    knockon.ingest(write_calls(tmp_path / "calls.csv", running(range(3))), home=tmp_path)
    knockon.refresh(home=tmp_path, models=["hindrance"])
    assert state() == before
    for thread in set(threading.enumerate()) - threads:
        thread.join(5)
        assert not thread.is_alive()
