"""Results go to standard output; progress and warnings to standard error."""

import sys


def tell(message: str) -> None:
    # In one piece, since two threads may speak at once.
    print(f"{message}\n", end="", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")
