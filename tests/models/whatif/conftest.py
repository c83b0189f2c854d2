from functools import cache

import pytest

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.whatif.answer import what_if
from knockon._models.whatif.changes.file import Changes
from knockon._models.whatif.replay.replay import Replay
from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import simulate
from tests.records import study_from
from tests.stages import blamed

DAYS = 24


@pytest.fixture(scope="session")
def studies():
    """Each simulated railway's study, made when it is first asked for."""

    @cache
    def study(name, whole_minutes=False):
        rows, _ = simulate(RAILWAYS[name], DAYS, whole_minutes=whole_minutes)
        return study_from(rows)

    return study


@pytest.fixture(scope="session")
def replays(studies):
    @cache
    def replay(name, whole_minutes=False):
        study = studies(name, whole_minutes)
        return Replay.of(blamed(study), study.train_days[0], study.test_days[-1])

    return replay


@pytest.fixture
def ask(replays):
    """The tables of a what-if on a simulated railway."""

    def tables(changes, railway="trunk", timetable=None):
        return what_if(replays(railway), Changes.model_validate(changes), Transfers(), timetable).tables

    return tables


def measure(tables, name="arrival_delay_min"):
    return tables["summary"].filter(measure=name).row(0, named=True)
