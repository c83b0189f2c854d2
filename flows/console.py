"""Results go to standard output; progress and warnings to standard error."""

import sys


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")
