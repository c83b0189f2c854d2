"""`python -m tests.warehouse.freeze` writes down the current format's tables, for the tests of upgrades.

Run it once per format, when that is released. A released format's file never changes again.
"""

import sys
from pathlib import Path

from knockon._warehouse.migrations import current_version
from knockon._warehouse.tables import all_tables, all_views

FORMATS = Path(__file__).parent / "formats"


def frozen() -> str:
    tables, views = all_tables(), all_views()
    statements = [
        *(
            f"create schema if not exists {name}"
            for name in sorted({name.split(".")[0] for name in [*tables, *views]})
        ),
        *(table.ddl()[0] for table in tables.values()),
        *(view.ddl()[0] for view in views.values()),
        f"create table meta.format as select {current_version()} as version",
    ]
    return "".join(f"{statement};\n" for statement in statements)


if __name__ == "__main__":
    path = FORMATS / f"{current_version()}.sql"
    if path.exists() and sys.argv[1:] != ["--unreleased"]:
        sys.exit(f"{path} exists. Add a migration, or pass --unreleased if no release has that format.")
    path.parent.mkdir(exist_ok=True)
    path.write_text(frozen(), encoding="utf-8")
