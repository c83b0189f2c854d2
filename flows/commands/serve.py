"""`knockon serve`"""

import typer

from knockon._flows.commands.app import app


@app.command()
def serve(context: typer.Context) -> None:
    """Run the flows on the schedule in the settings, until stopped."""
    from knockon._flows.prefect.schedule import serve_flows

    serve_flows(context.obj)
