"""Results go to standard output; progress and warnings to standard error."""

import sys


def tell(message: str) -> None:
    # One write, so that the lines of two threads do not mix.
    print(f"{message}\n", end="", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")
