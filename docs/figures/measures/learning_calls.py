"""What is lost by learning from fewer days: the blame on Poland's last week of November."""

import polars as pl

from docs.figures.runs import Refreshed
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.stages import with_blame
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.hindrance.attribute.chains import knock_on_s
from knockon._models.records.calls import Rules
from knockon._models.stats.groups import as_text
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

PERIODS = Refresh(train="2025-10-01..2025-11-21", test="2025-11-24..2025-11-28")
LIMITS = {"All": 10_000_000, "1,000,000 (default)": 1_000_000, "500,000": 500_000}
PAIR = ["call", "by_call", "kind"]


def measure(run: Refreshed) -> pl.DataFrame:
    rows, reference = [], None
    for name, calls in LIMITS.items():
        with published(Home(run.home)) as db:
            study = load_study(db, "calls", PERIODS, Settings(rules=Rules(learning_calls=calls)))
        blamed = with_blame(study, Runner(study.calls))
        found = as_text(blamed.knock_on.hindrances.filter(~study.in_training))
        found = found.group_by(PAIR).agg(minutes=knock_on_s.sum() / 60)
        reference = found if reference is None else reference
        shared = (
            found.join(reference, on=PAIR).select(pl.min_horizontal("minutes", "minutes_right").sum()).item()
        )
        rows.append(
            {
                "`learning_calls`": name,
                "Days learnt": len(blamed.learnt.days),
                "Single-track sections": blamed.dependencies.single_track.height // 2,
                "Knock-on (min)": f"{found['minutes'].sum():,.0f}",
                "Of that of all days, found": f"{shared / reference['minutes'].sum():.0%}",
                "Of its own, confirmed by all days": f"{shared / found['minutes'].sum():.0%}",
            }
        )
    return pl.DataFrame(rows)
