"""`knockon init`"""

from importlib.resources import files

import typer

from flows.app import app
from flows.errors import RunError


@app.command()
def init(context: typer.Context) -> None:
    """Write a commented settings file with a ready entry for each feed. Never overwrites."""
    settings = context.obj.settings
    settings.parent.mkdir(parents=True, exist_ok=True)
    try:
        with settings.open("xb") as stream:
            stream.write((files("flows") / "first_settings.toml").read_bytes())
    except FileExistsError:
        raise RunError(
            f"{settings} exists already and was left as it is. For a fresh one, give another --home."
        ) from None
    print(settings)
