-- Deutsche Bahn's timetable changes, as the monthly files of piebro/deutsche-bahn-data keep them
-- Time zone: Europe/Berlin
-- Made from descriptions of the layout, and not tried on one of those files.
-- A ride's id returns every day, so each run is dated by its first planned time. Buses are left out.
-- A changed time is the last one announced. It counts as measured, though it may have been a forecast.
with padded as (
    from file union all by name
    (select null as train_number, null as train_name, null as line_number, null as station_name,
        null as is_canceled, null as arrival_is_canceled, null as departure_is_canceled limit 0)
)
select train_line_ride_id as run_id, train_line_station_num as stop_sequence,
    coalesce(train_number, train_name) as train_number, train_type as category,
    if(regexp_matches(line_number, '^\d'), train_type || ' ' || line_number, line_number) as line,
    ltrim(eva, '0') as station, station_name,
    arrival_planned_time as planned_arrival, arrival_change_time as actual_arrival,
    departure_planned_time as planned_departure, departure_change_time as actual_departure,
    is_canceled as cancelled, arrival_is_canceled as arrival_cancelled, departure_is_canceled as departure_cancelled
from padded where not regexp_matches(coalesce(train_type, ''), '(?i)bus|^sev$|taxi')
