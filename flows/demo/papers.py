"""The demo's last word: each paper's results beside those of the simulated trains at its place."""

from knockon._flows.output import print_table
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

RESULTS = """select paper, place, quantity, paper_value as published, today_value as simulated
    from results.papers where part = 'all' and paper_value is not null"""


def print_papers(home: Home) -> None:
    with published(home) as db:
        result = db.sql(RESULTS)
        title = "The papers' places, on simulated records (more in results.papers)"
        print_table(result.columns, result.fetchall(), title)
