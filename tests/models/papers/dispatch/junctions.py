"""Junctions and trains written for the tests."""

from knockon._models.papers.dispatch.simulation.processes import Run, Visit
from knockon._models.papers.dispatch.theory.junction import Junction, Signalling, TrainType
from knockon._models.papers.dispatch.theory.process import build
from knockon._models.papers.dispatch.theory.solving import value_iteration

# Over 12 km they take 6, 8 and 12 minutes.
IC = TrainType("IC", 120, start_loss_min=1)
FREIGHT = TrainType("freight", 90, start_loss_min=4)
REGIONAL = TrainType("regional", 60, start_loss_min=0.5)


def junction(*tracks, name="J", **signalling):
    return Junction(name, 12, tracks, Signalling(**{"sight_min": 2} | signalling))


def solved(*tracks, **signalling):
    return value_iteration(build(junction(*tracks, **signalling)))


def run(name, kind, track, planned, delay=0):
    """A train through the junction J alone."""
    return Run(frozenset([name]), kind, [Visit("J", track, planned)], planned + 720 / kind.speed_kmh, delay)
