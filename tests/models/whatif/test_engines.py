"""The replay's rules on a few trains, and the two engines against each other."""

import numpy as np
import pytest

from knockon._models.whatif.replay.engines.kernel import replay_by_numba
from knockon._models.whatif.replay.engines.processes import replay_by_simpy
from knockon._models.whatif.replay.engines.traffic import (
    FOREVER,
    LONGEST_WAIT_S,
    NEVER,
    NO_PATIENCE,
    Conflicts,
    Traffic,
    Waits,
)


@pytest.fixture(params=[replay_by_simpy, replay_by_numba])
def engine(request):
    return request.param


def traffic(runs, conflicts=(), waits=()):
    """A run is its events' (earliest, needed). A link is its event and its columns without `kind`."""
    earliest, needed = np.array([event for run in runs for event in run], np.int32).T.copy()

    def columns(links, count):
        rows = np.array([(*link, 0) for link in sorted(links)], np.int32).reshape(-1, count)
        return np.searchsorted(rows[:, 0], np.arange(len(needed) + 1)).astype(np.int32), *rows.T[1:].copy()

    first = np.cumsum([0, *map(len, runs)]).astype(np.int32)
    return Traffic(first, earliest, needed, Conflicts(*columns(conflicts, 7)), Waits(*columns(waits, 6)))


def one_platform(first_arrives, second_arrives, stop_s=100, patience_s=NO_PATIENCE):
    runs = [[(time, 0), (0, stop_s)] for time in (first_arrives, second_arrives)]
    return traffic(runs, [(0, 0, 2, 3, 60, NO_PATIENCE), (2, 2, 0, 1, 60, patience_s)])


def test_a_train_waits_until_the_platform_is_clear(engine):
    running = engine(one_platform(0, 30))
    assert running.time.tolist() == [0, 100, 160, 260]
    assert (running.ready[2], running.cause[2]) == (30, 1)


def test_the_order_changes_unless_the_second_is_patient(engine):
    assert engine(one_platform(50, 30)).time.tolist() == [190, 290, 30, 130]
    assert engine(one_platform(50, 30, patience_s=20)).time.tolist() == [50, 150, 210, 310]
    assert engine(one_platform(51, 30, patience_s=20)).time[2] == 30


def test_no_train_waits_longer_than_the_limit(engine):
    assert engine(one_platform(0, 30, stop_s=LONGEST_WAIT_S)).time[2] == 30


def test_no_train_overtakes_on_a_section(engine):
    runs = [[(0, 0), (0, 600)], [(120, 0), (0, 300)]]
    running = engine(traffic(runs, [(1, 0, 2, 3, 90, NO_PATIENCE), (3, 2, 0, 1, 90, NO_PATIENCE)]))
    assert running.time.tolist() == [0, 600, 120, 690]


@pytest.mark.parametrize(
    ("arrives", "gives_up", "leaves"), [(150, NEVER, 270), (200, NEVER, 100), (200, 180, 180)]
)
def test_a_connection_is_held_up_to_its_limit(engine, arrives, gives_up, leaves):
    assert engine(traffic([[(arrives, 0)], [(100, 0)]], waits=[(1, 0, 120, 300, gives_up)])).time[1] == leaves


def test_delay_runs_along_a_chain_within_one_second(engine):
    """The third train's wait ends in the second in which the second's does, as in whole-minute records."""
    waits = [(0, 1, 0, FOREVER, NEVER), (1, 2, 60, FOREVER, NEVER)]
    assert engine(traffic([[(0, 0)], [(0, 0)], [(120, 0)]], waits=waits)).time.tolist() == [180, 180, 120]


def test_trains_that_wait_for_each_other_move_on(engine):
    waits = [(0, 1, 60, FOREVER, NEVER), (1, 0, 60, FOREVER, NEVER)]
    assert engine(traffic([[(0, 0)], [(10, 0)]], waits=waits)).time.tolist() == [70, 10]


@pytest.mark.parametrize("seed", range(8))
def test_the_engines_agree_to_the_second(seed):
    """Times in whole minutes and links at random give ties and circles in plenty."""
    rng = np.random.default_rng(seed)
    runs = (60 * rng.integers(0, [20, 3], (20, 6, 2))).tolist()

    def pairs(count):
        return [
            (a, b, 60 * rng.integers(3)) for a, b in rng.integers(120, size=(count, 2)) if a // 6 != b // 6
        ]

    conflicts = [
        (a, a - (a % 6 > 3), b - (b % 6 > 2), b, gap_s, rng.choice([NO_PATIENCE, 0, 240]))
        for a, b, gap_s in pairs(300)
    ]
    waits = [(a, b, gap_s, rng.choice([900, FOREVER]), rng.choice([NEVER, 600])) for a, b, gap_s in pairs(20)]
    given = traffic(runs, conflicts, waits)
    by_simpy, by_numba = replay_by_simpy(given), replay_by_numba(given)
    assert (by_simpy.time > by_simpy.ready).sum() > 20
    np.testing.assert_array_equal(by_simpy, by_numba)
