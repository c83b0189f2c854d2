"""Three railways that differ in track, rules and records. All are invented."""

from itertools import pairwise

from tests.railways.simulation import Railway, Stop, Train

HOURS = range(6, 18)


def service(line, number, calls, every_min=30, stock_from=None):
    """A line's trains of a day. A call is `STATION minute[-minute] [platform]`; a pass has no platform.

    `stock_from` is the first number of the service that turns into this one.
    """
    trains = []
    for count, offset in enumerate(range(60 * HOURS.start, 60 * HOURS.stop, every_min)):
        stops = []
        for text in calls.split(","):
            station, minutes, *platform = text.split()
            times = [round(60 * (offset + float(minute))) for minute in minutes.split("-")]
            stops.append(Stop(station, times[0], times[-1], platform[0] if platform else None))
        trains.append(Train(number + count, line, tuple(stops), stock_from and stock_from + count))
    return trains


TRUNK = Railway(
    trains=(
        *service("stopping", 100, "A 0 1, B 6-7 1, J 13-14 1, C 19-20 1, D 25-26 1, E 32 1"),
        *service(
            "stopping", 200, "E 40 1, D 46-47 2, C 52-53 2, J 58-59 3, B 65-66 2, A 72 2", stock_from=100
        ),
        *service("fast", 300, "P 4 1, Q 11, J 18-20 1, C 24.5, D 29, E 35 2"),
        *service("fast", 400, "E 66 3, D 71, C 75, J 79-81 3, Q 88, P 94 2"),
        *service("branch", 500, "P 21 3, Q 29-30 1, J 38-40 2, C 45-46 1, D 52 3"),
        *service("branch", 600, "D 59 3, C 65-66 2, J 71-72 4, Q 80-81 2, P 89 4", stock_from=500),
        *service("shuttle", 700, "J 17 5, X 24-25 1, Y 31 1"),
        *service("shuttle", 800, "Y 39 1, X 45-46 2, J 53 6", stock_from=700),
    ),
    holds={("J", "shuttle", "stopping"): 240},
    headways_s={"J": 120, "E": 180},
)
"""Double track with a merge, fast trains that leave no row where they run through, turns and a connection."""

VALLEY = Railway(
    trains=(
        *service("valley", 100, "A 0 1, B 6-7 1, C 14-16 1, D 22-23 1, E 29-31 1, F 37-38 1, G 44 1"),
        *service("valley", 200, "G 46 2, F 52-53 2, E 59-61 2, D 67-68 2, C 74-76 2, B 83-84 2, A 89 2"),
        *service("side", 300, "C 19 3, S 27-28 1, T 35 1", every_min=60),
        *service("side", 400, "T 44 1, S 51-52 2, C 60 4", every_min=60, stock_from=300),
    ),
    single_track=frozenset(frozenset(pair) for way in ("ABCDEFG", "CST") for pair in pairwise(way)),
    holds={("C", "side", "valley"): 420},
    headway_s=180,
    turn_s=420,
    transfer_s=180,
    dwell_s=30,
    supplement=0.08,
)
"""Single track on which trains cross at every other station."""

SUBURBAN = Railway(
    trains=(
        *service("red", 100, "N 0 1, M 4-5 1, K 9-10 1, L 13-14 1, O 17-18 1, R 23 1", 15),
        *service("red", 200, "R 29 1, O 34-35 2, L 38-39 2, K 42-43 2, M 47-48 2, N 52 2", 15, 100),
        *service("blue", 300, "U 2 1, V 7-8 1, K 12-13 3, L 16-17 1, O 20-21 1, W 27 1", 15),
        *service("blue", 400, "W 32 1, O 38-39 4, L 42-43 2, K 46-47 4, V 51-52 2, U 57 2", 15, 300),
    ),
    headway_s=90,
    clearance_s=45,
    turn_s=200,
    dwell_s=45,
    jitter_s=25,
    supplement=0.04,
    mishaps=0.7,
    arrives_early=False,
    keeps_order_s=600,
    shows_platforms=False,
)
"""A dense trunk whose dispatcher keeps the planned order. Separations vary, and the feed has no platforms."""

RAILWAYS = {"trunk": TRUNK, "valley": VALLEY, "suburban": SUBURBAN}
