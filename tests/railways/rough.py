"""The faults of real feeds, applied at random to the plain calls of a simulated railway."""

import random
from datetime import datetime, timedelta
from itertools import groupby

EVENTS = ("arrival", "departure")
DELAYS = [f"{event}_delay_s" for event in EVENTS]


def missing_times(run, draw):
    for call in run:
        call.update({name: None for name in DELAYS if draw.random() < 0.4})
    return run


def no_times(run, draw):
    return [call | dict.fromkeys(DELAYS) for call in run]


def missing_rows(run, draw):
    return [call for call in run if draw.random() < 0.7]


def times_out_of_order(run, draw):
    call, name = draw.choice(run), draw.choice(DELAYS)
    if call[name] is not None:
        call[name] += draw.choice([-1, 1]) * draw.randrange(300, 3000)
    return run


def plan_out_of_order(run, draw):
    call, name = draw.choice(run), f"planned_{draw.choice(EVENTS)}"
    if call[name]:
        call[name] = (datetime.fromisoformat(call[name]) + timedelta(minutes=draw.randint(-9, 9))).isoformat()
    return run


def hours_late(run, draw):
    """Half of these trains also have no time just before they turn up late."""
    first, late_s = draw.randrange(len(run)), draw.randrange(3600, 5 * 3600)
    for call in run[first:]:
        call.update({name: call[name] + late_s for name in DELAYS if call[name] is not None})
    if first and draw.random() < 0.5:
        run[first - 1]["departure_delay_s"] = None
    return run


def part_cancelled(run, draw):
    first, last = sorted(draw.choices(range(len(run)), k=2))
    for call in run[first : last + 1]:
        call.update(dict.fromkeys(DELAYS), cancelled=True)
    if first and draw.random() < 0.5:
        run[first - 1].update(departure_delay_s=None, departure_cancelled=True)
    return run


def one_call(run, draw):
    return [draw.choice(run)]


def no_platforms(run, draw):
    return [call | {"planned_platform": None} for call in run]


def extra_train(run, draw):
    return [call | {"unplanned": True} for call in run]


def passes_unseen(run, draw):
    """Some stops become passings, which have only one time."""
    for call in run[1:-1]:
        if draw.random() < 0.5:
            call.update(passes=True, planned_arrival=None, arrival_delay_s=None)
    return run


def two_portions(run, draw):
    return run + [
        call | {"train_number": f"{call['train_number']}00"} for call in run[draw.randrange(len(run)) :]
    ]


def replaced(run, draw):
    number = run[0]["train_number"]
    stand_in = [
        call | {"train_number": f"30{number}", "stands_in_for": number} for call in run[len(run) // 2 :]
    ]
    return [call | dict.fromkeys(DELAYS) | {"cancelled": True} for call in run] + stand_in


def diverted(run, draw):
    draw.choice(run)["station"] = draw.choice([call["station"] for call in run] + ["elsewhere"])
    return run


def past_midnight(run, draw):
    later = timedelta(hours=draw.choice([15, 17]))
    for call in run:
        planned = [f"planned_{event}" for event in EVENTS if call[f"planned_{event}"]]
        call.update({name: (datetime.fromisoformat(call[name]) + later).isoformat() for name in planned})
    return run


FAULTS = [
    *[missing_times, no_times, missing_rows, times_out_of_order, plan_out_of_order, hours_late],
    *[part_cancelled, one_call, no_platforms, extra_train, passes_unseen, diverted, past_midnight],
    *[two_portions, replaced],
]
# The share of the runs that has a fault: none, a rare one, a common one, or nearly all.
SHARES = {0: 2, 0.02: 4, 0.2: 4, 0.9: 1}


def roughened(rows, seed):
    """Each fault gets its own share of the runs. Some days are thin, and some feeds give whole minutes."""
    draw = random.Random(seed)
    shares = {fault: draw.choices(list(SHARES), SHARES.values())[0] for fault in FAULTS}
    days = sorted({row["service_date"] for row in rows})
    kept = {day: draw.choice([0.02, 0.55]) if draw.random() < 0.2 else 1 for day in days}
    rough = []
    for (day, _), calls in groupby(rows, lambda row: (row["service_date"], row["train_number"])):
        run = [dict(call) for call in calls] if draw.random() < kept[day] else []
        for fault, share in shares.items():
            if run and draw.random() < share:
                run = fault(run, draw)
        rough += run
    if draw.random() < 0.5:
        for call in rough:
            call.update({name: call[name] // 60 * 60 for name in DELAYS if call[name] is not None})
    return rough
