"""The days that a source lacks."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby


def gaps(days: Sequence[date]) -> list[list[date]]:
    """The stretches missing between sorted days. Weekends are no gap in a source that has none."""
    if not days:
        return []
    span = [days[0] + timedelta(offset) for offset in range((days[-1] - days[0]).days + 1)]
    weekdays = {day.weekday() for day in days}
    weekend = {5, 6} if len(span) > 7 and not weekdays & {5, 6} else set()
    loaded = set(days)
    stretches = groupby((day for day in span if day.weekday() not in weekend), lambda day: day in loaded)
    return [list(stretch) for is_loaded, stretch in stretches if not is_loaded]
