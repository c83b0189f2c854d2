"""`knockon serve`"""

import typer

from flows.app import app


@app.command()
def serve(context: typer.Context) -> None:
    """Run the flows on the schedule in the settings, until stopped."""
    from flows.serving import serve_flows

    serve_flows(context.obj)
