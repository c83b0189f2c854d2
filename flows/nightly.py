"""The Prefect flows. They only arrange the plain steps; dags.md draws them."""

from pathlib import Path

from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from flows import loading, pulling, refreshing
from flows.console import tell
from flows.errors import RunError
from flows.settings import load_settings
from flows.studies import load_study, loaded_sources
from flows.summary import SCORECARD
from ingest.errors import IngestError
from ingest.load import Load, record_failure
from warehouse.frames import fetch_frame
from warehouse.home import Home
from warehouse.store import Draft, drafting

pull = task(cache_policy=NO_CACHE, retries=1, retry_delay_seconds=2)(pulling.pull)
load = task(name="load", cache_policy=NO_CACHE)(loading.load_files)
model = task(name="model", task_run_name="{family}", cache_policy=NO_CACHE)(refreshing.run_family)
store = task(name="store", cache_policy=NO_CACHE)(refreshing.store_outcomes)
score = task(name="score", cache_policy=NO_CACHE)(refreshing.validate)


@flow(name="ingest")
def ingest_flow(home: str, months: list[str] | None = None, settings_file: str | None = None) -> list[str]:
    place = Home(Path(home))
    failures = []
    for name, source in load_settings(Path(settings_file or place.settings)).sources.items():
        files = pulling.local_files(place, name, source)
        for urls in pulling.addresses(place, name, source, months or []):
            try:
                files += pull(place, name, source, urls)
            except IngestError as error:
                with drafting(place) as draft:
                    record_failure(draft, Load(Path(urls[0]).name, name, "{}", name), str(error))
                failures.append(str(error))
                break
        for done in load(place, files):
            tell(loading.describe(done))
            if done.status == "failed":
                failures.append(loading.describe(done))
    return failures


@flow(name="validation")
def validation_flow(home: str, refresh_id: int) -> None:
    draft = Draft(Home(Path(home)))
    score(draft, refresh_id)
    with draft.read() as db:
        create_table_artifact(fetch_frame(db, SCORECARD).to_dicts(), key="scorecard")


@flow(name="refresh")
def refresh_flow(home: str, settings_file: str | None = None) -> None:
    place = Home(Path(home))
    settings = load_settings(Path(settings_file or place.settings))
    with drafting(place) as draft:
        with draft.read() as db:
            sources = loaded_sources(db)
        for source in sources:
            with draft.read() as db:
                study = load_study(db, source, settings.refresh, settings)
            outcomes = {
                name: model(name, study, settings.options(name))
                for name in refreshing.families(settings.refresh)
            }
            validation_flow(home, store(draft, source, study, outcomes, settings))


@flow(name="nightly")
def nightly(home: str, months: list[str] | None = None, settings_file: str | None = None) -> None:
    failures = ingest_flow(home, months, settings_file)
    refresh_flow(home, settings_file)
    if failures:
        raise RunError("; ".join(failures))
