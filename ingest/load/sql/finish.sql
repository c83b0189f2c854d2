-- A file that gives no position leaves the known one.
create or replace temp table described as
with given as (
    select station, max(name) as name,
        max({latitude: latitude, longitude: longitude}) filter (is_position(latitude, longitude)) as position
    from staged_stations where station is not null and name is not null group by station
)
select station, given.name, coalesce(position.latitude, known.latitude) as latitude,
    coalesce(position.longitude, known.longitude) as longitude
from given left join (from core.stations where source = $source) known using (station);

delete from core.stations where source = $source and station in (select station from staged_stations);

insert into core.stations by name select $source as source, * from described order by station;

delete from core.coverage where source = $source and service_date between $first and $last;

insert into core.coverage by name
select source, service_date, count(*) as calls, count(distinct run_id) as runs, count(distinct station) as stations,
    avg(is_measured::int) filter (not cancelled) as measured_share,
    avg((forecast and not is_measured)::int) filter (not cancelled) as forecast_share,
    count(flag) as flagged
from (
    select *, (actual_arrival is not null and not arrival_forecast)
        or (actual_departure is not null and not departure_forecast) as is_measured
    from core.calls
)
where source = $source and service_date between $first and $last
group by all order by service_date;
