"""A static GTFS feed: its tables, its days, and its trains' calls on some of them."""

import csv
import shutil
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path, PurePosixPath

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits
from knockon._ingest.files.tabular import text
from knockon._ingest.formats import ReadOptions, check_zone
from knockon._warehouse.connection import Connection, run_file, scalar
from knockon._warehouse.schema import literal

# Table -> the columns that it must have, and those that it may.
TABLES = {
    "agency": ("", "agency_id agency_name agency_timezone"),
    "stops": ("stop_id", "stop_name parent_station platform_code zone_id stop_lat stop_lon"),
    "routes": ("route_id route_type", "agency_id route_short_name"),
    "trips": ("route_id service_id trip_id", "trip_short_name trip_route_type"),
    "stop_times": ("trip_id stop_id stop_sequence", "arrival_time departure_time pickup_type drop_off_type"),
    "calendar": (
        "service_id start_date end_date monday tuesday wednesday thursday friday saturday sunday",
        "",
    ),
    "calendar_dates": ("service_id date exception_type", ""),
    "feed_info": ("", "feed_start_date"),
    "frequencies": ("", "trip_id start_time end_time headway_secs"),
    "stop_time_overrides": ("", "trip_id stop_sequence service_id stop_id"),
}
# Codes that may be empty, which makes pandas write 3.0 for 3.
NUMBERED = {"parent_station", "platform_code", "trip_short_name", "route_short_name"}
REQUIRED = ["routes", "trips", "stop_times"]
# The basic type, and the extended ones for railways and suburban railways.
RAIL = [2, *range(100, 118), 300]


@dataclass
class Feed:
    db: Connection
    path: Path
    folder: Path
    """Where its tables are unpacked."""
    options: ReadOptions

    @cached_property
    def _tables(self) -> dict[str, Path]:
        self.folder.mkdir(exist_ok=True)
        found = {}
        for member in archives.members(self.path):
            name = PurePosixPath(member.name).name.lower().removesuffix(".txt")
            if name in TABLES and member.start():
                found[name] = self.folder / name
                with found[name].open("wb") as stream:
                    shutil.copyfileobj(member.stream, stream, 1 << 20)
        missing = [f"{name}.txt" for name in REQUIRED if name not in found]
        if not found.keys() & {"calendar", "calendar_dates"}:
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            raise IngestError(f"the GTFS feed has no {', '.join(missing)}")
        return {name: self._as_utf8(path) for name, path in found.items()}

    def _as_utf8(self, path: Path) -> Path:
        """The standard asks for UTF-8, but a table that was edited by hand is often not."""
        copy = path.with_suffix(".utf8")
        try:
            with copy.open("wb") as stream:
                stream.writelines(text.blocks(path, self.options.encoding))
        except IngestError as error:
            raise IngestError(f"{path.name}.txt: {error}") from error
        path.unlink()
        return copy

    def open(self) -> None:
        """Point the `gtfs_*` views at this feed."""
        for name in TABLES:
            self.db.execute(f"create or replace temp view gtfs_{name} as {self._query(name)}")
        run_file(self.db, __file__, "feed", types=self.options.route_types or RAIL)

    def _query(self, name: str) -> str:
        required, optional = (names.split() for names in TABLES[name])
        if name not in self._tables:
            return (
                f"select {', '.join(f'null::varchar as {column}' for column in required + optional)} limit 0"
            )
        path = self._tables[name]
        with path.open(encoding="utf-8-sig", errors="replace") as lines:
            first = lines.readline(65536)
        separator = max(",;\t", key=first.count)
        header = [cell.strip().lower() for cell in next(csv.reader([first], delimiter=separator), [])]
        if missing := [column for column in required if column not in header]:
            raise IngestError(f"{name}.txt has no column {', '.join(missing)}")
        cells = {column: f"nullif(trim(c{index}), '')" for index, column in enumerate(header)}
        for column in NUMBERED.intersection(cells):
            cells[column] = rf"regexp_replace({cells[column]}, '^(\d+)\.0$', '\1')"
        select = ", ".join(
            f"{cells.get(column, 'null::varchar')} as {column}" for column in required + optional
        )
        columns = ", ".join(f"c{index}: 'varchar'" for index in range(len(header)))
        # Only a serial read copes with short rows beside line breaks in cells.
        is_large = name == "stop_times" and path.stat().st_size > 64 * limits.MB
        return f"""select {select} from read_csv({literal(str(path))}, columns = {{{columns}}},
            header = true, auto_detect = false, delim = '{separator}',
            quote = '"', escape = '"', strict_mode = false,
            null_padding = true, parallel = {is_large},
            max_line_size = {limits.LINE_BYTES})"""

    def span(self) -> tuple[date, date]:
        self.open()
        [(first, last)] = self.db.execute("from feed_span").fetchall()
        if not first:
            raise IngestError("the GTFS feed's calendar has no day on which anything runs")
        return first, last

    def faults(self) -> list[str]:
        """Warnings about broken references, whose trains would otherwise be missing unnoticed."""
        self.open()
        found = run_file(self.db, __file__, "faults").fetchall()
        return [f"{what}: {count:,}, such as {example[:60]!r}" for what, count, example in found]

    @cached_property
    def other_modes(self) -> tuple[set[str], set[str]]:
        """The ids of the trips and of the routes that are not wanted."""
        self.open()
        routes = "select route_id from gtfs_routes anti join wanted_routes using (route_id)"
        trips = "select trip_id from trip_modes where not is_wanted"
        trip_ids, route_ids = ({id for (id,) in self.db.execute(sql).fetchall()} for sql in (trips, routes))
        return trip_ids, route_ids

    def expand(self, days: list[date]) -> list[str]:
        """Add the calls of these days to the table `timetable`. Gives warnings."""
        self.open()
        zone = scalar(self.db, "select min(agency_timezone) from gtfs_agency") or self.options.timezone
        try:
            zone = check_zone(zone or "")
        except ValueError:
            raise IngestError(
                "agency.txt names no known time zone; give one, as in --timezone Europe/Prague"
            ) from None
        run_file(self.db, __file__, "timetable", days=days, zone=zone)
        if not scalar(self.db, "select count(*) from wanted_routes"):
            return ["the feed has no rail routes; the source's setting `route_types` chooses other modes"]
        if bare := scalar(
            self.db, "select count(distinct trip_id) from running anti join stop_times using (trip_id)"
        ):
            return [f"{bare:,} of the feed's trips have no row in stop_times.txt"]
        return []
