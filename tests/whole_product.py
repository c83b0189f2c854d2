"""Taking any records through all of the product. `make records` does so with every real set at hand."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from knockon._flows.refresh.store import NOT_FINITE
from knockon._warehouse.home import Home
from knockon._warehouse.store import published
from knockon._warehouse.tables import all_tables

RECORDS = Path(os.environ.get("KNOCKON_RECORDS", Path(__file__).parents[2] / "shared" / "data"))

_BUSIEST_LINE = """select line from core.calls where service_date in (
    select service_date from meta.runs, core.coverage where service_date between train_from and train_to
) group by line order by count(arrival_delay_s) desc, line limit 1"""
_BUSIEST_HOP = """select station, next_station, service_date from (
    select station, service_date,
        lead(station) over (partition by service_date, run_id order by stop_sequence) as next_station
    from core.calls
) where station <> next_station group by all order by count(*) desc, 1, 2, 3 limit 1"""


def real_sets():
    """The files of each set, by its name. A file in calls/ is a set, and so are the summer's three months."""
    sets = {path.stem: [path] for path in sorted(RECORDS.glob("calls/*"))}
    if summer := sorted(RECORDS.glob("poland-summer/*.parquet")):
        sets["poland-summer"] = summer
    return sets


def run_through(knockon, home, files, refusals=()):
    """Load, refresh, replay, search and draw. `knockon` runs a command in `home`. Fails on any failure.

    `refusals` are the messages with which a command may rightly decline.
    """

    def succeed(*words):
        done = knockon(*words)
        if done.returncode and any(refusal in done.stderr for refusal in refusals):
            return "{}"
        assert done.returncode == 0, f"knockon {words[0]} failed: {done.stderr[-1500:]}"
        return done.stdout

    succeed("ingest", *files)
    succeed("refresh")
    with published(home) as db:
        assert not (faults := figures_that_are_not_finite(db)), faults
        [(line,)] = db.execute(_BUSIEST_LINE).fetchall()
        hop = db.execute(_BUSIEST_HOP).fetchall()
        [(station,)] = db.execute("select mode(station order by station) from core.calls").fetchall()
    whatif = home.path / "later.toml"
    whatif.write_text(f"[[shift]]\nline = {json.dumps(line, ensure_ascii=False)}\nminutes = 2\n", "utf-8")
    _require_finite(succeed("whatif", whatif, "--format", "json", "--report", home.path / "later.html"))
    _require_finite(succeed("whatif", "--suggest", "--format", "json", "--output", home.path / "best.toml"))
    succeed("diagram", station, "--output", home.path / "platforms.html")
    for here, there, day in hop:
        succeed("diagram", here, there, "--date", day, "--output", home.path / "way.html")
    succeed("report")


def figures_that_are_not_finite(db):
    """Those that were stored, and those that a refresh had to leave empty."""
    stored = " union all ".join(
        f"""select distinct '{name}.{column.name}' from {name} where not isfinite("{column.name}")"""
        for name, table in all_tables().items()
        for column in table.columns
        if column.type in ("DOUBLE", "FLOAT")
    )
    emptied = f"select note from validation.notes where note like '%{NOT_FINITE}%'"
    return [text for (text,) in db.execute(f"{stored} union all {emptied}").fetchall()]


def _require_finite(printed):
    for name, rows in json.loads(printed).items():
        for row in rows:
            assert all(math.isfinite(value) for value in row.values() if isinstance(value, float)), (
                name,
                row,
            )


def _outcome(files):
    with tempfile.TemporaryDirectory(prefix="knockon-") as folder:
        home = Home(Path(folder))

        def knockon(*words):
            command = [sys.executable, "-m", "knockon", "--home", folder, *map(str, words)]
            return subprocess.run(command, capture_output=True, text=True)

        try:
            run_through(knockon, home, files)
        except AssertionError as error:
            return f"FAILED: {error}"
        query = """select format(
            'passed: {:,} calls, {:,} hindrances, {} of {} scores validated, {} of {} suggestions held',
            (select count(*) from core.calls), (select count(*) from results.hindrances),
            (select count(*) from validation.scorecard where verdict = 'validated'),
            (select count(*) from validation.scorecard),
            (select count(*) from results.suggestions where held),
            (select count(*) from results.suggestions))"""
        with published(home) as db:
            return db.execute(query).fetchall()[0][0]


def main(names):
    sets = real_sets()
    if not sets or set(names) - set(sets):
        sys.exit(f"Set KNOCKON_RECORDS to the folder of the real records. {RECORDS} has: {', '.join(sets)}")
    failed = False
    for name in names or sets:
        began, outcome = time.monotonic(), _outcome(sets[name])
        print(f"{name:<26}{time.monotonic() - began:4.0f} s  {outcome}", flush=True)
        failed |= outcome.startswith("FAILED")
    sys.exit(int(failed))


if __name__ == "__main__":
    main(sys.argv[1:])
