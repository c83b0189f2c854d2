"""The headline figures, and one line on how far each part of the first screen can be trusted."""

import math
from statistics import variance
from typing import Any, NamedTuple

from knockon._report.datasets import Data
from knockon._report.scorecard import verdict_on

# A change within this many standard errors of the daily values is no news.
STANDARD_ERRORS = 2
# With fewer places than this, being among the ten worst again proves nothing.
MANY_PLACES = 30


class Measure(NamedTuple):
    column: str
    title: str
    unit: str
    change_unit: str
    more_is_better: bool = False


MEASURES = [
    Measure("punctual", "Arrivals within 3 minutes", "%", "points", more_is_better=True),
    Measure("cancelled", "Stops cancelled", "%", "points"),
    Measure("delay", "Mean arrival delay", " min", "min"),
]


class Tile(NamedTuple):
    chart: str
    title: str
    value: str
    change: str
    tone: str = ""
    """`better` or `worse`, if the change stands out from the differences between days."""


def tiles(data: Data) -> list[Tile]:
    return [_tile(measure, data) for measure in MEASURES]


def _tile(measure: Measure, data: Data) -> Tile:
    totals = {row["is_latest"]: row[measure.column] for row in data["totals"].records}
    chart, latest, earlier = f"{measure.column}_by_day", totals.get(True), totals.get(False)
    if latest is None:
        return Tile(chart, measure.title, "–", "not measured")
    value = f"{latest:.1f}{measure.unit}"
    if measure.column == "cancelled" and not latest and not earlier:
        return Tile(chart, measure.title, "–", "the records show none")
    if earlier is None:
        return Tile(chart, measure.title, value, "no earlier period to compare with")
    change = round(latest, 1) - round(earlier, 1)
    if not change:
        return Tile(chart, measure.title, value, "as before")
    words = f"{'▲' if change > 0 else '▼'} {abs(change):.1f} {measure.change_unit}"
    if abs(latest - earlier) <= STANDARD_ERRORS * _standard_error(data["daily"].records, measure.column):
        return Tile(chart, measure.title, value, f"{words}, within daily noise")
    tone = "better" if (change > 0) == measure.more_is_better else "worse"
    return Tile(chart, measure.title, value, f"{words}, {tone}", tone)


def _standard_error(days: list[dict[str, Any]], column: str) -> float:
    """Of the difference between the two periods' means."""
    periods = [
        [day[column] for day in days if day["is_latest"] == is_latest and day[column] is not None]
        for is_latest in (True, False)
    ]
    return math.sqrt(
        sum(variance(values) / len(values) if len(values) > 1 else math.inf for values in periods)
    )


def trust(data: Data) -> dict[str, str]:
    """By the part's name. Where a part is empty, its line says why."""
    refreshed = {family for (family,) in data["families"].rows}
    lines = {"running": _running(data), "suggestions": _suggestions(data, "whatif" in refreshed)}
    if not data["knock_on_total"].rows:
        why = (
            "No delay was traced to other trains."
            if "hindrance" in refreshed
            else "Run knockon refresh to find out."
        )
        return lines | dict.fromkeys(["knock_on", "places", "pairs"], why)
    return lines | {"knock_on": _knock_on(data), "places": _places(data), "pairs": _pairs(data)}


def _running(data: Data) -> str:
    if not data["totals"].rows:
        return "These records hold no stops."
    latest, *earlier = data["totals"].records
    said = f"{latest['first_day']} to {latest['last_day']}"
    said += "".join(f", against {days['first_day']} to {days['last_day']} (grey)" for days in earlier)
    said += f". Measured at {latest['delays']:,} of {latest['arrivals']:,} arrivals."
    if flagged := sum(days["flagged_days"] for days in (latest, *earlier)):
        said += f" Days among them that failed a data check: {flagged}."
    return said


def _knock_on(data: Data) -> str:
    [total] = data["knock_on_total"].records
    hours = "" if total["hours"] in (None, "0-24") else f", hours {total['hours']}"
    scope = "" if total["scope"] in (None, "all") else f", at {total['scope']} only"
    days = f" ({total['first_day']} to {total['last_day']}{hours}{scope})" if total["first_day"] else ""
    return (
        f"Knock-on is inferred, and a lower bound{days}. "
        "The placebo (black) is what the same rules find if the other train has its delay of another day."
    )


def _places(data: Data) -> str:
    if not data["worst_places"].rows:
        return "No train was found to hold up another."
    [steadiness] = data["steadiness"].records
    said = "Inferred lower bounds, less what the placebo explains."
    if steadiness["places"] >= MANY_PLACES and steadiness["in_both"]:
        said += (
            f" Of the five worst in the first half of the days, {steadiness['kept']} stayed in the top ten."
        )
    return said


def _pairs(data: Data) -> str:
    if not data["worst_hindrances"].rows:
        return "No train was found to hold up another."
    said = "Inferred likewise; go by pairs that met on many days."
    verdict = verdict_on(data, "hindrance")
    return f"{said} The forecast of hindrances: {verdict}." if verdict else said


def _suggestions(data: Data, is_refreshed: bool) -> str:
    if data["suggestions"].rows:
        said = "Modelled, not validated: arrival delay saved on days other than those that chose the change."
        verdict = verdict_on(data, "mean arrival delay (s)")
        return f"{said} The replay behind it: {verdict}." if verdict else said
    if tried := len(data["all_suggestions"].rows):
        return f"Nothing held: none of the {tried} best change(s) clearly saved delay on the days kept back."
    return (
        "No small change was found that saves delay." if is_refreshed else "Run knockon refresh to find out."
    )
