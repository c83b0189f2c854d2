"""`knockon prune`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def prune(
    context: typer.Context,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would go, and change nothing.")
    ] = False,
) -> None:
    """Pack old snapshots, and delete what is past the retention settings. No call is lost."""
    from datetime import date

    from knockon._flows import retention
    from knockon._flows.failures import raise_if_any
    from knockon._flows.settings.schema import Retention, load_settings

    home, limits = context.obj, load_settings(context.obj.settings).retention
    if dry_run:
        lines, failures = retention.preview(home, limits, date.today()), list[str]()
    else:
        lines, failures = retention.prune(home, limits, date.today())
    if limits == Retention():
        lines.append("Nothing is deleted, because the settings have no limit under [retention].")
    if lines or not failures:
        print("\n".join(lines or ["Nothing is old enough to delete."]))
    raise_if_any(failures)
