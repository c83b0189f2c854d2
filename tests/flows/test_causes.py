"""Recorded causes: from a file's codes to `validation.causes` and the report's sentences."""

from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from knockon._flows.refresh.causes import cross_causes
from knockon._flows.refresh.fingerprint import settings_used
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.causes import cause_of
from knockon._flows.settings.schema import Refresh, Settings
from knockon._flows.settings.sources import Source
from knockon._ingest import recipes
from knockon._report.causes import cause_sentences, cause_table
from knockon._report.datasets import Dataset
from knockon._warehouse.connection import sql_file
from knockon._warehouse.store import drafting, published
from tests.conftest import ROOT
from tests.records import MONDAY, call
from tests.support import load, write_settings

MAPPING = {"X": "crossing", "F*": "incident"}


def run(train, late_s, day=0, hour=8, **codes):
    """A train from A by B to C, with its delays leaving A, reaching B, leaving B and reaching C."""
    start = 60 * hour + train
    return [
        call(train, "A", None, start, (0, late_s[0]), day, departure_cause=codes.get("from_a")),
        call(train, "B", start + 10, start + 11, late_s[1:3], day, arrival_cause=codes.get("at_b")),
        call(train, "C", start + 20, None, (late_s[3], 0), day, arrival_cause=codes.get("at_c")),
    ]


ROWS = [
    *run(1, [300] * 4, from_a="X"),  # Found.
    *run(2, [0, 0, 240, 240], at_c="X"),  # Found as another kind at B, and coded only on arriving at C.
    *run(3, [180] * 4, from_a="X", at_b="X"),  # Missed. The second code only repeats the first.
    *run(4, [0, 600, 600, 600], at_b="F12"),  # Blamed wrongly.
    *run(5, [0, 90, 90, 90]),  # Blamed, and too small for a code.
    *run(6, [0, 420, 420, 420], hour=12),  # Blamed where it passed unrecorded, with no code.
    *run(7, [240] * 4, from_a="Z"),
    *run(8, [900] * 4, day=1),  # On a day without codes.
]
# Train, station, event, planned minute, kind, seconds and confidence.
HINDRANCES = [
    (1, "A", "departure", 481, "crossing", 300, 0.8),
    (1, "A", "departure", 481, "turn", 30, 1),
    (2, "B", "departure", 493, "headway", 240, 0.5),
    (4, "B", "arrival", 494, "platform", 60, 1),
    (5, "B", "arrival", 495, "platform", 90, 1),
    (6, "P", "arrival", 730, "headway", 120, 1),
]
CROSSED = """select code, recorded_cause, recorded_kind, inferred_kind, cases, lost_min, knock_on_min
    from validation.causes order by all"""


def test_recorded_causes_are_crossed_with_the_blame(knockon, home):
    load(knockon, home, ROWS)
    with drafting(home) as draft, draft.write() as db:
        db.executemany(
            f"""insert into results.hindrances
            (source, service_date, train_number, station, event, planned_time, kind, delay_s, confidence)
            values ('calls', '{MONDAY}', ?, ?, ?, timestamptz '{MONDAY}' + to_minutes(?), ?, ?, ?)""",
            HINDRANCES,
        )
        days = [day for (day,) in db.execute("select service_date from core.coverage").fetchall()]

        def crossed(hours=(0, 24), stations=(), **source):
            plan = SimpleNamespace(source="calls", scope="all", days=days, hours=hours, stations=stations)
            cross_causes(db, plan, Settings(sources={"calls": {"causes": MAPPING} | source}))
            return db.execute(CROSSED).fetchall()

        assert [row[0] for row in crossed(hours=(11, 2), coded_from_s=60)] == [None]
        assert [row[0] for row in crossed(stations=["C"])] == ["X"]
        assert [row[0] for row in crossed(coded_from_s=400)] == ["F12", None]
        assert crossed() == [
            ("F12", "incident", None, "platform", 1, 10, 1),
            ("X", "knock-on", "crossing", "crossing", 1, 5, 4.5),
            ("X", "knock-on", "crossing", "headway", 1, 4, 2),
            ("X", "knock-on", "crossing", None, 1, 3, 0),
            ("Z", "unmapped", None, None, 1, 4, 0),
            (None, "no code", None, "headway", 1, 7, 2),
        ]
        rows = db.execute(sql_file(str(ROOT / "report/causes.py"), "causes"), ["calls"]).fetchall()
        shown = Dataset.of([column[0] for column in db.description], rows)
    found, kind, wrong, unmapped, small = cause_sentences(shown)
    assert "in 67% of the 3 cases, for 54% of their 12 minutes" in found
    assert "kind in 50%" in kind and "for 10% of their 10 minutes" in wrong
    assert "on 1 of the cases" in unmapped and "under 180 s" in small
    assert cause_table(shown).rows[0] == ["knock-on: crossing", 3, 66.67, 33.33, 12, 6.5]


def test_codes_survive_a_join_and_a_rebuild_and_reach_no_model(knockon, home, query):
    write_settings(home, '[joins.both]\ntimetable = "plan"\ndelays = "calls"')
    load(knockon, home, run(1, [None] * 4), "plan.csv", "plan")
    load(knockon, home, run(1, [300] * 4, from_a="X"))
    load(knockon, home, run(1, [300] * 4, from_a="Y"), "coded-again.csv")
    assert knockon("rebuild").returncode == 0
    coded = "select source, departure_cause from core.calls where departure_cause is not null order by 1"
    assert query(coded) == [("both", "Y"), ("calls", "Y")]
    with published(home) as db:
        columns = [*load_study(db, "calls", Refresh(), Settings()).calls.columns]
        columns += db.sql("from core.calls_as_run").columns
    assert [name for name in columns if "cause" in name] == []


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("L101", ("knock-on", "connection")),
        ("l201", ("knock-on", "crossing")),
        ("L203", ("knock-on", "headway")),
        ("L301", ("knock-on", "platform")),
        ("L302", ("knock-on", None)),
        ("L2", ("knock-on", None)),
        ("L602", ("knock-on", "turn")),
        ("M1,L201", ("knock-on", "crossing")),
        ("T1", ("slow spell", None)),
        ("T301", ("incident", None)),
        ("L", ("unmapped", None)),
        ("K2", ("scatter", None)),
        ("Headway", ("knock-on", "headway")),
    ],
)
def test_finlands_codes_are_mapped_beneath_the_users_own(code, cause):
    ready = Source(causes=recipes.causes("digitraffic")).causes
    assert cause_of(code, {"K2": "scatter"}, ready) == cause


def test_a_wrong_mapping_is_refused_and_a_changed_one_is_due_again():
    with pytest.raises(ValidationError, match="no cause 'meet'; choose from knock-on"):
        Source(causes={"L201": "meet"})
    mapped = Settings(sources={"own": {"causes": MAPPING}})
    assert settings_used(mapped, ["hindrance"]) != settings_used(Settings(), ["hindrance"])
    assert settings_used(mapped, ["estimate"]) == settings_used(Settings(), ["estimate"])
