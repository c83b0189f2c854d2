"""The papers' own places: their figures beside today's."""

from knockon._warehouse.connection import sql_file
from knockon._warehouse.schema import SOURCE, View

PAPERS = View(
    "results.papers",
    "A rate, handling time or result of a paper, beside today's, for each of its places that a source has.",
    sql_file(__file__, "papers"),
    {
        SOURCE.name: SOURCE.comment,
        "paper": "Its authors and year.",
        "place": "A station, a corridor, or a merge and the station after it.",
        "part": "A line, station or section of the place, or all.",
        "quantity": "What is compared. Its name ends in its unit.",
        "paper_value": "The paper's figure; empty if it gives none.",
        "today_value": "From the latest refresh; empty if the source has no such trains.",
        "paper_years": "When the paper's trains ran, if it says.",
        "today_from": "records, or simulated records for the demo's.",
    },
)
