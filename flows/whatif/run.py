"""Answering a what-if file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import polars as pl

from knockon._flows.console import tell, warn
from knockon._flows.drawings.records import Records
from knockon._flows.errors import UsageError
from knockon._flows.refresh.cache import StageCache
from knockon._flows.settings.schema import Settings, load_settings
from knockon._flows.settings.toml import checked, read_toml
from knockon._flows.whatif.records import load_days, station_code, the_source, transfers
from knockon._models.study import Study
from knockon._models.whatif.answer import Answer, what_if
from knockon._models.whatif.changes.editing import ChangeError
from knockon._models.whatif.changes.file import AtStation, Dispatch, WhatIf
from knockon._models.whatif.changes.timetable import on_recorded_days
from knockon._models.whatif.replay.replay import Replay
from knockon._warehouse.connection import Connection, sql_file
from knockon._warehouse.frames import fetch_frame
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.store import published

Change = TypeVar("Change", bound=AtStation)


@dataclass(frozen=True)
class Answered:
    source: str
    names: dict[str, str]
    """The stations' names by code."""
    study: Study
    answer: Answer


def answer_file(home: Home, path: Path) -> Answered:
    content = read_toml(path)
    if "kind" in content:
        raise UsageError(f"{path} is a scenario and not a what-if; solve it with `knockon model`")
    file, settings = checked(WhatIf, content, str(path)), load_settings(home.settings)
    try:
        return _answer(home, file, path.parent, settings)
    except (ChangeError, UsageError) as error:
        raise UsageError(f"{path}: {error}") from None


def _answer(home: Home, file: WhatIf, folder: Path, settings: Settings) -> Answered:
    if file.timetable_days and not file.timetable:
        raise UsageError("timetable_days: there is no timetable to take them from")
    with published(home) as db:
        source = the_source(db, file.source, settings)
        file, precedence = _with_codes(db, source, file, settings), _precedence(db, source, file.dispatch)
        study, days = load_days(
            db, source, file.days, settings, StageCache(home, source, settings, writes=False)
        )
        timetable, names = None, Records(db, source, settings).names
        if file.timetable:
            from knockon._flows.whatif.timetable import read_timetable  # The readers are slow to import.

            path = folder / Path(file.timetable).expanduser()
            calls, matched = read_timetable(db, path, file.timetable_days, source, days, settings)
            timetable = on_recorded_days(calls, matched, study.calls)
    simulated = " (SIMULATED records)" if source == SIMULATED else ""
    tell(f"Replaying {len(days)} day(s) of source {source}{simulated}, {days[0]}..{days[-1]}")
    answer = what_if(Replay.of(study, days[0], days[-1]), file, transfers(settings), timetable, precedence)
    for note in answer.tables["notes"]["note"]:
        warn(note)
    return Answered(source, names, study, answer)


def _with_codes(db: Connection, source: str, file: WhatIf, settings: Settings) -> WhatIf:
    """The file with codes for station names, and with the settings' limit for a TAD rule that gives none."""

    def coded(changes: list[Change]) -> list[Change]:
        return [
            change.model_copy(update={"station": station_code(db, source, change.station)})
            for change in changes
        ]

    dispatch = file.dispatch
    if dispatch:
        dispatch = dispatch.model_copy(
            update={"station": [station_code(db, source, word) for word in dispatch.station]}
        )
        if dispatch.policy == "TAD" and dispatch.minutes is None:
            dispatch = dispatch.model_copy(
                update={"minutes": settings.options("dispatch").model_dump()["tad_limit_min"]}
            )
    changes = {"platform": coded(file.platform), "dwell": coded(file.dwell), "wait": coded(file.wait)}
    return file.model_copy(update={**changes, "dispatch": dispatch})


def _precedence(db: Connection, source: str, dispatch: Dispatch | None) -> pl.DataFrame | None:
    if not dispatch or dispatch.policy != "SMD":
        return None
    precedence = fetch_frame(db, sql_file(__file__, "precedence"), source)
    merges = precedence["station"].unique().sort().to_list()
    if not merges:
        raise UsageError(
            "dispatch: results.dispatch_rules has no SMD table for this source; run `knockon refresh`"
        )
    if lacking := set(dispatch.station) - set(merges):
        raise UsageError(f"dispatch: there is no SMD table for {min(lacking)}, only for {', '.join(merges)}")
    return precedence
