"""The semi-Markov decision process of a junction.

Action 0 lets no train go, and action k the first train of track k. A transition has two steps. The
decision removes that train, stops the others and sets the track speed; then trains arrive during the
time jump. The two steps stay separate matrices, because their product is far larger than both.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy import sparse

from knockon._models.errors import ModelError
from knockon._models.papers.dispatch.theory.arrivals import HeadwayPoisson
from knockon._models.papers.dispatch.theory.junction import (
    FULL,
    HALF,
    LOSS_SHARES,
    STANDING,
    Floats,
    Indices,
    Junction,
)
from knockon._models.papers.dispatch.theory.states import States


@dataclass(frozen=True)
class Process:
    states: States
    allowed: Indices
    """By action and state, 1 or 0."""
    jump_min: Floats
    """By action and state."""
    costs: dict[str, Floats]
    """Weighted minutes by action and state: `waiting`, `following` and `refusal`."""
    decisions: sparse.csr_array
    """From action and state to time jump, queues left behind and track speed."""
    arrivals: sparse.csr_array
    """From there to the next state."""

    @property
    def cost(self) -> Floats:
        return np.asarray(sum(self.costs.values()))


def build(junction: Junction) -> Process:
    states = States(junction)
    loss, running, weight, left = _effects(states)
    rules, levels = junction.signalling, junction.levels_min
    allowed_min = levels[states.level]

    jump = rules.headway_min + loss
    jump[0] = rules.sight_min
    next_allowed = np.maximum(running, allowed_min - loss)
    next_allowed[0] = allowed_min - rules.sight_min
    jumps, jump_number = np.unique(jump, return_inverse=True)

    waiting, refusal = weight * loss, np.zeros_like(jump)
    outcome = jump_number
    moves = []
    for track, queues in enumerate(states.queues):
        chances, held, refused = zip(*(_arrivals(states, track, time) for time in jumps), strict=True)
        waiting += np.array(held)[jump_number, left[:, track]]
        refusal += np.array(refused)[jump_number, left[:, track]]
        outcome = outcome * len(queues) + left[:, track]
        moves.append([sparse.csr_array(matrix) for matrix in chances])
    arrivals = sparse.vstack(
        [
            reduce(lambda a, b: sparse.kron(a, b, "csr"), [*tracks, sparse.eye_array(len(levels))])
            for tracks in zip(*moves, strict=True)
        ],
        "csr",
    )
    following = weight * np.maximum(allowed_min - loss - running, 0)
    return Process(
        states,
        allowed=np.vstack([np.ones(states.count, np.intp), states.queue > 0]),
        jump_min=jump,
        costs={"waiting": waiting, "following": following, "refusal": refusal},
        decisions=_between_levels(outcome.ravel(), next_allowed.ravel(), levels, arrivals.shape[0]),
        arrivals=arrivals,
    )


def _effects(states: States) -> tuple[Floats, Floats, Floats, Indices]:
    """By action and state: the leaving train's loss, running time and weight, and the queues left."""
    junction = states.junction
    loss, running, weight = (
        np.vstack([np.zeros(states.count), by_track])
        for by_track in (
            states.of_queues(lambda queue: queue[0].start_loss_min) * np.take(LOSS_SHARES, states.speed),
            states.of_queues(lambda queue: junction.running_min(queue[0])),
            states.of_queues(lambda queue: queue[0].weight),
        )
    )
    left = np.repeat(states.queue[None], len(loss), axis=0)
    for track, queues in enumerate(states.queues):
        shortened = np.array([states.queue_number(track, queue[1:]) for queue in queues])
        left[track + 1, track] = shortened[states.queue[track]]
    return loss, running, weight, left


def _arrivals(states: States, track: int, jump_min: float) -> tuple[Floats, Floats, Floats]:
    """For each queue left on a track: the chances of its next place, and the costs of waiting and refusal."""
    rules, per_hour = states.junction.signalling, states.junction.tracks[track]
    queues, total = states.queues[track], sum(per_hour.values())
    if not total:
        return np.ones((1, 1)), np.zeros(1), np.zeros(1)
    if total * rules.headway_min >= 60:
        raise ModelError(
            f"{states.junction.name}: track {track + 1} cannot take {total:.3g} trains an hour "
            f"at a headway_min of {rules.headway_min:g}"
        )
    stream = HeadwayPoisson(total / 60, rules.headway_min)
    mean_weight = sum(kind.weight * rate for kind, rate in per_hour.items()) / total
    counts = range(1, rules.capacity + 1)
    # The earlier in the jump a train comes into sight, the more it has had to brake.
    overdue_min = jump_min - rules.sight_min
    ends = {STANDING: overdue_min - rules.slowing_min, HALF: overdue_min, FULL: jump_min}
    at_least = np.diff(
        [[stream.at_least(n, jump_min, end) for end in ends.values()] for n in counts], prepend=0
    )
    overdue = np.array([stream.time_present_min(n, overdue_min) for n in counts])

    chances = np.zeros((len(queues), states.shape[track]))
    held, refused = np.zeros((2, len(queues)))
    for row, queue in enumerate(queues):
        room = rules.capacity - len(queue)
        admitted = -np.diff(at_least[:room], axis=0, append=0) if room else at_least[:0]
        chances[row, states.place(track, queue, STANDING)] = 1 - admitted.sum()
        for (more, speed), chance in np.ndenumerate(admitted):
            for kinds in product(per_hour, repeat=more + 1):
                place = states.place(track, queue + kinds, STANDING if queue else speed)
                chances[row, place] += chance * np.prod([per_hour[kind] / total for kind in kinds])
        held[row] = jump_min * sum(kind.weight for kind in queue) + mean_weight * overdue[:room].sum()
        refused[row] = max(stream.per_min * jump_min - at_least[:room].sum(), 0)
    return chances, held, mean_weight * rules.refusal_min * refused


def _between_levels(outcome: Indices, running_min: Floats, levels: Floats, size: int) -> sparse.csr_array:
    """A track speed between two levels goes to either, with the chances that keep its mean running time."""
    position = np.interp(running_min, levels, np.arange(len(levels)))
    lower, upper = np.floor(position).astype(np.intp), np.ceil(position).astype(np.intp)
    rows, first = np.arange(len(outcome)), outcome * len(levels)
    chances = np.r_[1 - (position - lower), position - lower]
    return sparse.csr_array(
        (chances, (np.r_[rows, rows], np.r_[first + lower, first + upper])), shape=(len(outcome), size)
    )
