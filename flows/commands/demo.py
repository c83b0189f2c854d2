"""`knockon demo`"""

import typer

from knockon._flows.commands.app import app
from knockon._warehouse.home import SIMULATED


@app.command()
def demo(context: typer.Context) -> None:
    """Run the nightly flow on simulated records, offline."""
    from knockon._flows.console import tell
    from knockon._flows.demo import home as demo_home
    from knockon._flows.demo.papers import print_papers
    from knockon._flows.demo.records import WEEKS, write_records
    from knockon._flows.prefect import engine
    from knockon._flows.prefect.launch import run_night

    home = demo_home.place_for_demo(context.obj)
    if home != context.obj:
        tell(f"This home holds real records, so the demo has its own: `knockon --home {home.path} ...`.")
    tell(f"Simulating {WEEKS} weeks of running. Nothing below is a real measurement.")
    folder = home.path / SIMULATED
    with engine.starting(home):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "demo.toml").write_text(demo_home.SETTINGS, encoding="utf-8")
        write_records(folder / "records")
        run_night(home, settings_file=folder / "demo.toml")
    print_papers(home)
