"""Station lists: the Czech SR70 and Rijden de Treinen's. load/station_names.py applies what they say."""

from itertools import pairwise
from pathlib import Path

import polars as pl

from knockon._ingest import staging
from knockon._ingest.files.tabular.layout import Column, Layout, key
from knockon._ingest.files.tabular.reading import Table, first_rows, has_headers, with_content
from knockon._ingest.formats import Reading, ReadOptions, UnknownFormatError
from knockon._warehouse.connection import Connection

# After `name` come the other names by which people know a station.
SR70 = Layout(
    {
        "station": Column("SR70", "code"),
        "name": Column("Tarifní název", "text"),
        "name_35": Column("NÁZEV35", "text"),
        "name_20": Column("NÁZEV20", "text"),
        "latitude": Column("GPS Y", "text"),
        "longitude": Column("GPS X", "text"),
    },
    [("station",), ("name", "name_35", "name_20")],
)
DUTCH = Layout(
    {
        "station": Column("code", "station"),
        "other_code": Column("uic", "code"),
        "name": Column("name_long", "text"),
        "name_medium": Column("name_medium", "text"),
        "name_short": Column("name_short", "text"),
        "latitude": Column("geo_lat", "text"),
        "longitude": Column("geo_lng", "text"),
    },
    [("station",), ("name", "name_medium", "name_short")],
)
POSITION = ("latitude", "longitude")


def recognises(path: Path) -> bool:
    _refuse_distances(path)
    return _layout(path) is not None


def read(db: Connection, path: Path, options: ReadOptions) -> Reading:
    _refuse_distances(path)
    layout = _layout(path) or DUTCH
    db.execute("""create or replace temp table staged_list as
        select * exclude (source) from core.station_lists limit 0""")
    table = Table(path, layout, options)
    for rows, content in table.rows():
        names = [column for column in layout.columns if column.startswith("name") and column in rows.columns]
        rows = _checked(_without_check_digit(rows) if layout is SR70 else rows, names)
        rejected = rows.filter(pl.col("reason").is_not_null()).select("row", "reason")
        staging.stage(db, with_content(rejected, content))
        _stage_names(db, rows.filter(pl.col("reason").is_null()), names)
    return Reading(table.notes())


def _layout(path: Path) -> Layout | None:
    if has_headers(path, ["service_date", "train_number"], at_least=2):
        return None
    for layout, at_least in ((SR70, 2), (DUTCH, 3)):
        headers = (column.header for name, column in layout.columns.items() if name not in POSITION)
        if has_headers(path, headers, at_least):
            return layout
    return DUTCH if has_headers(path, ["code", "name_long"], at_least=2) else None


def _refuse_distances(path: Path) -> None:
    for header, row in pairwise(first_rows(path)):
        if len(header) > 2 and key(header[0]) == "station" and row[:2] == [header[1], "XXX"]:
            raise UnknownFormatError("it is a matrix of fare distances, which holds no calls or names")


def _without_check_digit(rows: pl.DataFrame) -> pl.DataFrame:
    """CZPTT leaves off the last of the six digits, and a spreadsheet drops the zeros in front."""
    in_full = pl.col("station").str.extract(r"^(\d{1,6})$").str.zfill(6)
    return rows.with_columns(station=in_full.str.head(5), other_code=in_full)


def _checked(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    rows = rows.with_columns(pl.col(names).replace("-", None))
    return rows.with_columns(
        reason=pl.coalesce(
            "reason",
            pl.when(pl.col("station").is_null()).then(pl.lit("no station")),
            pl.when(pl.coalesce(names).is_null()).then(pl.lit("no name")),
        )
    )


def _degrees(column: str) -> pl.Expr:
    """A decimal, or SR70's `N50°00'51,578"`. Anything else is empty: the station keeps its name."""
    text = pl.col(column).str.replace(",", ".").str.replace_all(" ", "")
    parts = text.str.extract_groups(r"^[NE](\d+)°(\d+)'(\d+\.?\d*)").struct
    degrees, minutes, seconds = (parts.field(part).cast(pl.Float64) for part in "123")
    return pl.coalesce(text.cast(pl.Float64, strict=False), degrees + minutes / 60 + seconds / 3600).alias(
        column
    )


def _stage_names(db: Connection, rows: pl.DataFrame, names: list[str]) -> None:
    position = [_degrees(column) for column in POSITION if column in rows.columns]
    staging.stage(db, rows.select("station", *position, name=pl.coalesce(names)), "staged_stations")
    for code in {"station", "other_code"}.intersection(rows.columns):
        for place, name in enumerate(names):
            listed = rows.select(
                *position, code=pl.col(code).str.to_uppercase(), name=name, place=pl.lit(place)
            )
            staging.stage(db, listed.drop_nulls(["code", "name"]), "staged_list")
