"""Ten copies of the dense network in one source, side by side, against one."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import dense
from benchmarks.commands import beside, knockon, run
from benchmarks.measure import Row

COPIES = 10


def _multiply(home: Path) -> None:
    """Within the warehouse, since only the refresh is timed."""
    from knockon._warehouse.home import Home
    from knockon._warehouse.store import drafting

    names = ", ".join(
        f"{name} || '-' || copy as {name}" for name in ("run_id", "train_number", "station", "line")
    )
    with drafting(Home(home)) as draft, draft.write() as db:
        db.execute("create temporary table one as from core.calls; delete from core.calls")
        for (day,) in db.execute("select distinct service_date from one order by 1").fetchall():
            copies = f"select one.* replace ({names}) from range({COPIES}) copies(copy), one"
            db.execute(f"insert into core.calls {copies} where service_date = ?", [day])


def measure() -> list[Row]:
    if not dense.FEED.exists():
        return []
    with TemporaryDirectory() as scratch:
        one = dense.loaded(Path(scratch))
        ten = shutil.copytree(one, one.with_name("ten"))
        run("-m", "benchmarks.copies", ten)
        reference = knockon(one, "refresh")
        return [beside(f"refresh of {COPIES} copies", knockon(ten, "refresh"), "one copy", reference, 12, 8)]


if __name__ == "__main__":
    _multiply(Path(sys.argv[1]))
