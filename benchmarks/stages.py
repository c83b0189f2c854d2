"""Where a refresh's time goes: each stage and family by itself, one after the other, on the dense network."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import dense
from benchmarks.measure import Row
from knockon._flows.refresh import stages
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models import registry
from knockon._warehouse.home import Home
from knockon._warehouse.store import published


def split(home: Path) -> list[Row]:
    rows, settings = [], Settings()

    def timed(work: str, step: Callable[[], Any]) -> Any:
        began, result = time.perf_counter(), step()
        rows.append(Row(work, time.perf_counter() - began, "none", is_met=True))
        return result

    with published(Home(home)) as db:
        study = timed("read and prepare the calls", lambda: load_study(db, "calls", Refresh(), settings))
    runner, studies = Runner(study.calls, spread=lambda jobs: (job() for job in jobs)), {"calls": study}
    studies["laws"] = timed("laws", lambda: stages.with_laws(study, runner))
    studies["blame"] = timed("learn and attribute", lambda: stages.with_blame(study, runner))
    studies["prediction"] = timed(
        "calibrate and predict", lambda: stages.with_prediction(studies["blame"], runner)
    )
    for family, stage in registry.FAMILIES.items():
        model, given = registry.nightly(family), [studies[stage], settings.night_options(family)]
        if hasattr(model, "solve"):
            given.append(timed(f"solve {family}", partial(model.solve, *given)))
        timed(f"run {family}", partial(model.run, *given))
    return rows


def measure() -> list[Row]:
    if not dense.FEED.exists():
        return []
    with TemporaryDirectory() as scratch:
        return split(dense.loaded(Path(scratch)))
