delete from core.stations where source = $source and station in (select station from staged_stations);

insert into core.stations
select $source, station, max(name) from staged_stations where station is not null and name is not null
group by station order by station;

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
