"""What NS's feeds share: Dutch time, the operating day, and the words for other vehicles."""

import re
from datetime import date, datetime
from zoneinfo import ZoneInfo

from knockon._ingest.readers import reports

ZONE = ZoneInfo("Europe/Amsterdam")
DAY_STARTS_S = 2 * 3600  # Trains before 02:00 belong to the previous service date.
NOT_A_TRAIN = re.compile(r"(?i)bus|metro|taxi|tram|ferry|ipv|i\.p\.v")
HABITS = reports.Habits(ZONE.key, has_replacement_numbers=True)


def instant(text: str) -> float:
    return reports.instant(text, ZONE)


def operating_day(planned: int) -> date:
    """The service date, for a message that does not give one."""
    return datetime.fromtimestamp(planned - DAY_STARTS_S, ZONE).date()
