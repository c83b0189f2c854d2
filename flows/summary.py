"""What a run prints when it is done."""

from flows.output import print_table
from warehouse.home import Home
from warehouse.store import published

SCORECARD = """
    select source, family, question, model, metric, round(skill, 3) as skill,
        round(ratio, 2) as "predicted/observed", n, verdict
    from validation.scorecard where metric not like 'coverage%' order by source, rowid
"""


def print_scorecard(home: Home) -> None:
    with published(home) as db:
        result = db.sql(SCORECARD)
        print_table(result.columns, result.fetchall())
