"""Measure the figures of the manual on the records in $KNOCKON_RECORDS, and write them into its pages."""

import argparse
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from docs.figures.blocks import BLOCK, filled, measure, pages
from docs.figures.runs import RUNS, Refreshed, refreshed


def main() -> int:
    arguments = _arguments()
    failed: list[str] = []
    for name in arguments.runs or RUNS:
        with _going_on(name, failed):
            run = refreshed(name, arguments.records, arguments.home)
            for page, figure in _figures_of(name):
                if figure in (arguments.figure or [figure]):
                    with _going_on(f"{figure} on {name}", failed):
                        _write(page, figure, name, run)
    if failed:
        print(f"Not measured, and left as it was: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m docs.figures", description=__doc__)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"default: all of {', '.join(RUNS)}")
    parser.add_argument("--figure", action="append", help="only this figure; may be repeated")
    parser.add_argument("--home", type=Path, help="take this refreshed home for the one RUN")
    parser.set_defaults(records=Path(os.environ.get("KNOCKON_RECORDS", "")).absolute())
    arguments = parser.parse_args()
    if unknown := set(arguments.runs) - set(RUNS):
        parser.error(f"no run is called {min(unknown)}; choose from {', '.join(RUNS)}")
    if arguments.home and len(arguments.runs) != 1:
        parser.error("--home needs exactly one RUN")
    if not arguments.home and not (arguments.records / "calls").is_dir():
        parser.error("set KNOCKON_RECORDS to the folder that holds calls/; see docs/background/records.md")
    return arguments


def _figures_of(run: str) -> list[tuple[Path, str]]:
    blocks = ((page, block) for page in pages() for block in BLOCK.finditer(page.read_text("utf-8")))
    return [(page, block["name"]) for page, block in blocks if run in block["runs"].split()]


def _write(page: Path, figure: str, name: str, run: Refreshed) -> None:
    rows = measure(figure, run)
    text = BLOCK.sub(
        lambda block: filled(block, name, rows) if block["name"] == figure else block[0],
        page.read_text("utf-8"),
    )
    page.write_text(text, "utf-8")
    print(f"{page.name}: {figure} on {name}, {rows.height} rows")


@contextmanager
def _going_on(what: str, failed: list[str]) -> Iterator[None]:
    """The runs take minutes, so one failure does not stop the others. It fails the command at the end."""
    try:
        yield
    except Exception:
        traceback.print_exc()
        failed.append(what)


if __name__ == "__main__":
    sys.exit(main())
