"""`knockon rebuild` and `knockon restore`"""

import typer

from knockon._flows.commands.app import app


@app.command()
def rebuild(context: typer.Context) -> None:
    """Load the calls again from raw/. Results and history stay."""
    from knockon._flows import recovery
    from knockon._flows.settings.schema import load_settings

    calls = recovery.rebuild(context.obj, load_settings(context.obj.settings))
    print(f"Rebuilt {calls:,} calls from raw/. `knockon refresh` or the next night renews the results.")


@app.command()
def restore(context: typer.Context) -> None:
    """Bring back the previous warehouse. A second restore undoes the first."""
    from knockon._flows import recovery

    print(f"Restored the warehouse of {recovery.restore(context.obj):%Y-%m-%d %H:%M:%S}.")
