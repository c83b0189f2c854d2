-- What the maps are coloured by.

-- name: places
with stays as (
    select station, count(*) as calls, count(departure_delay_s - arrival_delay_s) as trains,
        avg(departure_delay_s - arrival_delay_s) as gained_s
    from measured group by station
)
select station, name_of(station) as name, latitude, longitude, ranked.calls::bigint as calls, trains, gained_s, knock_on_min
from ranked left join stays using (station) left join (from core.stations where source = $1) using (station)
order by ranked.calls desc, station;

-- name: hops
with hops as (
    select station, lead(station) over run as next_station, lead(arrival_delay_s) over run - departure_delay_s as gained_s
    from measured window run as (partition by service_date, run_id order by stop_sequence, planned)
)
select station, next_station, count(*) as trains, sum(gained_s)::double as gained_s
from hops where gained_s is not null group by all order by all;

-- name: held_on_sections
select least(station, neighbour) as here, greatest(station, neighbour) as there, sum(daily_min) as knock_on_min
from held where kind in ('headway', 'crossing') and neighbour is not null group by all order by all;
