"""`validation.causes`: the causes that a feed recorded, crossed with those that a refresh inferred."""

from knockon._flows.refresh.plan import RefreshPlan
from knockon._flows.settings.causes import cause_of
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import Source
from knockon._ingest import recipes
from knockon._warehouse.connection import Connection, run_file, scalar

# A code on a smaller loss than this repeats the reason for an earlier delay, or is for running early.
LEAST_LOSS_S = 60
# Codes are taken to begin at this quantile of the losses that have one. A few are always given for less.
CODED_QUANTILE = 0.1


def cross_causes(db: Connection, plan: RefreshPlan, settings: Settings) -> None:
    """Rewrite the source's rows from `results.hindrances`. A source without codes gets none."""
    db.execute(
        "delete from validation.causes where source = $1 and $2 in (scope, 'all')", [plan.source, plan.scope]
    )
    query = """select distinct unnest([arrival_cause, departure_cause]) from core.calls
        where source = ? and coalesce(arrival_cause, departure_cause) is not null"""
    codes = [code for (code,) in db.execute(query, [plan.source]).fetchall() if code is not None]
    if not codes:
        return
    join = settings.joins.get(plan.source)
    name = join.delays if join else plan.source
    source = settings.sources.get(name, Source())
    ready = _recipe_causes(db, name)
    run_file(
        db,
        __file__,
        "causes",
        source=plan.source,
        scope=plan.scope,
        days=plan.days,
        stations=list(plan.stations),
        first_hour=plan.hours[0],
        end_hour=plan.hours[1],
        use_forecasts=settings.rules.use_forecasts,
        meanings=[{"code": code, **cause_of(code, source.causes, ready)._asdict()} for code in codes],
        coded_from_s=source.coded_from_s,
        least_loss_s=LEAST_LOSS_S,
        coded_quantile=CODED_QUANTILE,
    )


def _recipe_causes(db: Connection, source: str) -> dict[str, str]:
    """Those of the recipe that the source was last loaded with, which the settings need not name."""
    query = (
        "select arg_max(options ->> 'query', load_id) from core.loads where source = ? and status = 'loaded'"
    )
    recipe = recipes.name_of(scalar(db, query, source))
    return recipes.causes(recipe) if recipe else {}
