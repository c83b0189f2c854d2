-- Who lets whom go first under the SMD tables: each table's last rule for two trains, whatever their speeds.
with present as (
    select station, to_station, rule, goes_track, track, train_type
    from results.dispatch_rules, unnest([track_1, track_2, track_3, track_4]) with ordinality t(train_type, track)
    where source = $1 and train_type is not null
    qualify count(*) over (partition by station, to_station, rule) = 2
),
trains as (
    select station, to_station, track, train_type,
        nullif(from_station, '(starts here)') as from_station,
        nullif(unnest(string_split(categories, ', ')), '') as category
    from results.dispatch_streams where source = $1
),
rules as (
    select * from (
        select station, to_station, goes_track, waits.track, waits.train_type,
            goes.track as first_track, goes.train_type as first_type
        from present as waits join present as goes using (station, to_station, rule, goes_track)
        where waits.track <> goes.track
        qualify rule = max(rule) over (
            partition by station, to_station, waits.track, waits.train_type, goes.track, goes.train_type
        )
    ) where goes_track = first_track
)
select distinct rules.station, rules.to_station as neighbour, waits.from_station, waits.category,
    goes.from_station as first_from_station, goes.category as first_category
from rules
join trains as waits using (station, to_station, track, train_type)
join trains as goes on (goes.station, goes.to_station, goes.track, goes.train_type)
    = (rules.station, rules.to_station, first_track, first_type);
