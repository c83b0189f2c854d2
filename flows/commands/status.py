"""`knockon status`"""

import typer

from knockon._flows.commands.app import app


@app.command()
def status(context: typer.Context) -> None:
    """Show freshness, gaps and the last failure per source. Exits 1 when data is stale."""
    from datetime import date

    from knockon._flows.settings.schema import load_settings
    from knockon._flows.status.sources import print_status

    print_status(context.obj, load_settings(context.obj.settings), date.today())
