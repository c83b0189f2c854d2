from dataclasses import replace
from functools import cache

import pytest

from knockon._warehouse.home import Home
from tests.railways.demo import simulate_demo
from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import simulate
from tests.records import study_of
from tests.stages import blamed


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A railway's blamed study and true waits, made once."""

    @cache
    def of(name, blocking=True):
        if name == "demo":
            rows, waits = simulate_demo(days=21)
        else:
            rows, waits = simulate(replace(RAILWAYS[name], blocking=blocking))
        return blamed(study_of(Home(tmp_path_factory.mktemp(name)), rows)), waits

    return of
