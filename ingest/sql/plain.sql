create or replace temp macro unreadable(text, value, name) as
    if(text is not null and value is null, 'unreadable ' || name, null);

insert into staged by name
with typed as (
    select given as g,
        try_cast(service_date as date) as service_date,
        try_cast(stop_sequence as integer) as stop_sequence,
        try_cast(planned_arrival as timestamptz) as planned_arrival,
        try_cast(actual_arrival as timestamptz) as actual_arrival,
        try_cast(planned_departure as timestamptz) as planned_departure,
        try_cast(actual_departure as timestamptz) as actual_departure,
        try_cast(arrival_delay_s as integer) as arrival_delay_s,
        try_cast(departure_delay_s as integer) as departure_delay_s,
        try_cast(cancelled as boolean) as cancelled,
        try_cast(passes as boolean) as passes,
        written_offset(coalesce(given.planned_arrival, given.planned_departure)) as written,
        train_number, station, run_id, line, direction, category, operator, planned_platform, actual_platform
    from given
)
select * exclude (g, written),
    if($zone::varchar is null, written, zone_offset(coalesce(planned_arrival, planned_departure), $zone)) as utc_offset_s,
    coalesce(
        unreadable(g.service_date, service_date, 'service_date'),
        unreadable(g.stop_sequence, stop_sequence, 'stop_sequence'),
        unreadable(g.planned_arrival, planned_arrival, 'planned_arrival'),
        unreadable(g.actual_arrival, actual_arrival, 'actual_arrival'),
        unreadable(g.planned_departure, planned_departure, 'planned_departure'),
        unreadable(g.actual_departure, actual_departure, 'actual_departure'),
        unreadable(g.arrival_delay_s, arrival_delay_s, 'arrival_delay_s'),
        unreadable(g.departure_delay_s, departure_delay_s, 'departure_delay_s'),
        unreadable(g.cancelled, cancelled, 'cancelled'),
        unreadable(g.passes, passes, 'passes'),
        if(not $has_zone and written is null and coalesce(planned_arrival, planned_departure) is not null,
            'time without an offset', null)
    ) as reason,
    if(reason is null, null, to_json(g)) as content
from typed;
