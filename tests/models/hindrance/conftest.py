from dataclasses import replace
from functools import cache

import pytest

from tests.railways.demo import simulate_demo
from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import simulate
from tests.records import study_from
from tests.stages import blamed


@pytest.fixture(scope="session")
def simulated():
    """A railway's blamed study and true waits, made once."""

    @cache
    def of(name, blocking=True):
        if name == "demo":
            rows, waits = simulate_demo(days=21)
        else:
            rows, waits = simulate(RAILWAYS[name] if blocking else replace(RAILWAYS[name], blocking=False))
        return blamed(study_from(rows)), waits

    return of
