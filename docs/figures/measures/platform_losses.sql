select
    (select sum(conflicts) from results.stations)::bigint as "Conflicts",
    (select sum(planned_overlaps) from results.stations)::bigint as "Planned overlaps",
    format('{:.0f}%', 100 * sum(conflict_late_share * conflict_gains) / sum(conflict_gains))
        as "Lost a minute, with a conflict",
    format('{:.0f}%', 100 * sum(other_late_share * other_gains) / sum(other_gains)) as "Without one"
from results.station_knock_on
