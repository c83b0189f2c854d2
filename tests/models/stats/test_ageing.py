from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from knockon._models.delays.laws import fit_laws

FIRST = date(2025, 3, 3)


def laws(later_lateness, days=20):
    """Of 60 lines every other one is usually late. In the later half of the days that may have changed."""
    day, line = (axis.ravel() for axis in np.meshgrid(range(days), np.repeat(range(60), 10)))
    means_s = np.where(day < days // 2, 30 + 270 * (line % 2), later_lateness(line))
    calls = pl.DataFrame(
        {
            "line": line.astype(str),
            "service_date": np.datetime64(FIRST) + day,
            "arrival_delay_s": np.random.default_rng(0).exponential(means_s).round(),
        }
    )
    same = dict.fromkeys(["station", "direction", "category"], pl.lit("A"))
    return fit_laws(calls.with_columns(**same, resolution_s=1, arrives=True, in_hours=True))


def test_laws_do_not_age_where_the_same_lines_stay_late():
    assert laws(lambda line: 45 + 400 * (line % 2)).ageing.pooled_weight(FIRST + timedelta(30)) < 0.1


def test_laws_age_by_the_share_of_their_differences_that_was_lost():
    """A quarter of the lines change sides in ten days, which leaves half of the agreement."""
    fitted = laws(lambda line: 30 + 270 * ((line % 2) ^ (line < 15)))
    middle = fitted.ageing.middle
    weights = [fitted.ageing.pooled_weight(middle + timedelta(days)) for days in (0, 10, 20)]
    assert weights == pytest.approx([0, 0.5, 0.75], abs=0.06)
    assert np.allclose(fitted.aged(middle + timedelta(999)).cdf, fitted.cdf[0])
    chosen = fitted.table.filter("chosen")
    assert chosen["next_p80_s"].std() < chosen["p80_s"].std() / 2


def test_too_few_days_show_no_ageing():
    assert laws(lambda line: 300, days=3).ageing.pooled_weight(FIRST + timedelta(99)) == 0
