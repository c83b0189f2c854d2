"""Giving sources the names from station lists whose codes match, whichever was loaded first."""

from knockon._warehouse.connection import Connection, run_file

# A list serves a source if it has this share of its codes. A lone `G` in a foreign feed is not Gronau.
MATCHING_SHARE = 1 / 3


def share(db: Connection, source: str, *, is_list: bool) -> None:
    """The last step of a load."""
    if is_list:
        db.execute(
            "delete from core.station_lists where source = ? and code in (select code from staged_list)",
            [source],
        )
        db.execute(
            "insert into core.station_lists select distinct ?, * from staged_list order by all", [source]
        )
    run_file(db, __file__, "station_names", source=source, is_list=is_list, share=MATCHING_SHARE)
