"""The scorecard in one line per question: the best model, and what a planner may do with it."""

from collections.abc import Iterator, Sequence
from typing import Any

from knockon._flows.refresh.store import Refreshed
from knockon._flows.status.wording import wrapped
from knockon._models.scoring.verdicts import NO_BETTER, REJECTED, VALIDATED
from knockon._warehouse.connection import Connection
from knockon._warehouse.frames import fetch_frame

_BEST = """from validation.scorecard
    where source = $1 and scope = $2 and family in $3 and metric not like 'coverage%'
    qualify row_number() over (partition by family, question order by is_best desc, skill desc, model) = 1
    order by list_position($3, family), question"""


def best_models(db: Connection, done: Refreshed, families: Sequence[str]) -> Iterator[str]:
    best = fetch_frame(db, _BEST, done.source, done.scope, list(families))
    if best.is_empty():
        return
    failed = {failure.step for failure in done.failures if not failure.station}
    yield "The best model for each question (every verdict is in validation.scorecard):"
    for row in best.iter_rows(named=True):
        remarks = [row["caveat"], "from an earlier refresh" if row["family"] in failed else None]
        question = "".join([row["question"], *(f", {remark}" for remark in remarks if remark)])
        yield wrapped(f"{question}: {_meaning(row)}.", indent=2)


def _meaning(row: dict[str, Any]) -> str:
    model = f"'{row['model']}'"
    if row["verdict"] == VALIDATED:
        skill, rival = _closest_rival(row)
        return f"{model} is validated, with {skill:.1%} less error than {rival}"
    if row["verdict"] == NO_BETTER:
        if row["value"] == row["history_value"]:
            return "no model beats history, so go by that"
        return f"go by {_closest_rival(row)[1]}; {model} {row['reason']}"
    if row["verdict"] == REJECTED:
        return f"trust no model; {model} {row['reason']}"
    return f"too little data ({row['reason']})"


def _closest_rival(row: dict[str, Any]) -> tuple[float, str]:
    """The better of the two baselines, and the model's skill over it."""
    baseline = "history" if row["baseline"] == "history" else f"the {row['baseline']}"
    skills = [(row["skill_over_history"], "history"), (row["skill"], baseline)]
    return min((rival for rival in skills if rival[0] is not None), default=(0.0, baseline))
