-- A list's name is the one shown. The feed's own stays valid in commands.
create or replace temp table listed as
with codes as (
    select source, station, count(*) over (partition by source) as stations
    from (
        select distinct source, station from core.calls
        where (source = $source or $is_list) and exists (from core.station_lists)
    )
)
select codes.source, station, name, place, latitude, longitude
from codes join core.station_lists lists on upper(station) = code
qualify count(distinct station) over (partition by codes.source, lists.source) >= $share * stations;

insert into core.station_names
(select source, station, name from listed union select $source, station, name from staged_stations
    where station is not null and name is not null)
except from core.station_names
order by all;

create or replace temp table described as
with given as (
    select source, station, arg_min(name, (place, name)) as name,
        max({latitude: latitude, longitude: longitude}) filter (is_position(latitude, longitude)) as position
    from listed group by all
)
select source, station, given.name, coalesce(position.latitude, known.latitude) as latitude,
    coalesce(position.longitude, known.longitude) as longitude
from given left join core.stations known using (source, station);

delete from core.stations where (source, station) in (select (source, station) from listed);

insert into core.stations by name from described order by all;
