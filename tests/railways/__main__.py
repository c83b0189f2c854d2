"""`python -m tests.railways` prints the table of accuracy in docs/background/hindrance.md."""

from dataclasses import replace

from tests.railways.accuracy import accuracy, in_whole_minutes, knock_on_s
from tests.railways.demo import simulate_demo
from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import simulate
from tests.records import study_from
from tests.stages import blamed

SEED = 1
"""The method was developed on seed 0, which the tests use."""


def both_precisions(rows):
    study = blamed(study_from(rows))
    return {"seconds": study, "whole minutes": in_whole_minutes(study)}


def main():
    print("| Railway | Times | Named | Found | Right | Total | Without blocking |\n" + "|---" * 7 + "|")
    for name, railway in (RAILWAYS | {"demo": None}).items():
        rows, waits = simulate(railway, seed=SEED) if railway else simulate_demo(seed=SEED)
        free = railway and both_precisions(simulate(replace(railway, blocking=False), seed=SEED)[0])
        for times, study in both_precisions(rows).items():
            shares = [f"{share:.0%}" for share in accuracy(study.knock_on.hindrances, waits).values()]
            left = f"{knock_on_s(free[times]) / knock_on_s(study):.1%}" if free else "not run"
            print("|", " | ".join([name, times, *shares, left]), "|", flush=True)


if __name__ == "__main__":
    main()
