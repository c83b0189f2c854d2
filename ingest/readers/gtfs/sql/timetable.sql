-- The calls of one feed's wanted routes on some days.
-- GTFS counts from noon minus 12 hours, which is not midnight on the days that the clocks change.
create or replace temp table days as
select service_date, plus_seconds(timezone($zone, service_date + time '12:00'), -12 * 3600) as origin
from unnest($days) as asked(service_date);

insert into feed_days select service_date, $zone from days;

create or replace temp table services as
select service_id, service_date from gtfs_calendar, days
where service_date between gtfs_date(start_date) and gtfs_date(end_date)
    and [monday, tuesday, wednesday, thursday, friday, saturday, sunday][isodow(service_date)] = '1'
union
select service_id, service_date from gtfs_calendar_dates join days on service_date = gtfs_date(date)
where exception_type = '1'
except
select service_id, gtfs_date(date) from gtfs_calendar_dates where exception_type = '2';

-- A route's short name is a line (S2) in some feeds and a kind of train (IC) in others.
create or replace temp table routes as
select distinct on (route_id) route_id, route_short_name, agency_name as operator,
    if(regexp_matches(route_short_name, '\d'), route_short_name, null) as line,
    nullif(regexp_extract(route_short_name, '^\D*'), '') as category
from wanted_routes left join gtfs_agency on coalesce(gtfs_agency.agency_id = wanted_routes.agency_id, true);

insert into feed_routes select service_date, route_id, line, category, operator from routes, days;

-- PID writes the kind before the number, as in "Os 5822". A duplicated trip runs beside its original, on any day.
create or replace temp table running as
with named as (
    select trip_id, service_id, operator,
        coalesce(regexp_replace(trip_short_name, '^\D+ (\d+)$', '\1'), trip_id) as train_number,
        coalesce(line, if(trip_short_name is null, concat_ws(' ', route_short_name, route_id), null)) as line,
        coalesce(nullif(regexp_extract(trip_short_name, '^(\D+) \d+$', 1), ''), category) as category
    from gtfs_trips join routes using (route_id) semi join (from trip_modes where is_wanted) using (trip_id, route_id)
)
select distinct on (service_date, trip_id) * exclude (service_id) from named join services using (service_id)
union all by name
select distinct on (service_date, copy_id) * exclude (service_id, copy_number)
    replace (coalesce(copy_number, copy_id) as train_number, coalesce(line, series(train_number)) as line)
from named join copies using (trip_id) semi join days using (service_date);

-- A stop's station is OVapi's code for it, else its parent. NMBS names the parent of 8841004 S8841004.
create or replace temp table stops as
select stop_id, stop_name, platform_code as platform, case
    when starts_with(zone_id, 'IFF:') then upper(zone_id[5:])
    when regexp_matches(parent_station, '^S\d{7}$') then parent_station[2:]
    else coalesce(parent_station, stop_id)
end as station, parent_station is null as is_parent,
    try_cast(replace(stop_lat, ',', '.') as double) as latitude, try_cast(replace(stop_lon, ',', '.') as double) as longitude
from gtfs_stops;

-- Each stop under its own id, and under its unpadded one where that is no other's.
create or replace temp table stop_ids as
select distinct on (id) id, station, platform
from (select stop_id as id, *, 0 as rank from stops union all select unpadded(stop_id), *, 1 from stops)
order by rank, stop_id;

create or replace temp table stop_times as
with typed as (
    select given, trip_id, stop_id, try_cast(stop_sequence as integer) as stop_sequence,
        clock_s(coalesce(arrival_time, departure_time)) as arrival_s,
        clock_s(coalesce(departure_time, arrival_time)) as departure_s,
        coalesce(try_cast(pickup_type as integer) = 1 and try_cast(drop_off_type as integer) = 1, false) as passes
    from gtfs_stop_times as given semi join running using (trip_id)
)
select typed.* exclude (given),
    stop_sequence = min(stop_sequence) over (partition by trip_id) as is_first,
    stop_sequence = max(stop_sequence) over (partition by trip_id) as is_last,
    coalesce(exact.station, padded.station, typed.stop_id) as station,
    coalesce(exact.platform, padded.platform) as platform,
    case when stop_sequence is null then 'unreadable stop_sequence'
        when typed.stop_id is null then 'no station'
        when coalesce(given.arrival_time, given.departure_time) is null then 'no planned time'
        when arrival_s is null or departure_s is null then 'unreadable time' end as reason,
    if(reason is null, null, to_json(given)) as content
from typed
left join stop_ids exact on exact.id = typed.stop_id
left join stop_ids padded on padded.id = unpadded(typed.stop_id);

create or replace temp table patterns as
select trip_id, arg_min(departure_s, stop_sequence) as first_s from stop_times group by trip_id;

-- A trip in frequencies.txt starts at every headway before the period's end, and its own times are a pattern only.
create or replace temp table starts as
with periods as (
    select trip_id, clock_s(start_time) as from_s, clock_s(end_time) as until_s,
        try_cast(headway_secs as integer) as headway_s,
        if(headway_s > 0 and from_s between 0 and until_s and until_s <= 72 * 3600, null, to_json(given)) as faulty
    from gtfs_frequencies as given semi join running using (trip_id)
), spaced as (
    select *, unnest(if(faulty is null, range(from_s, greatest(until_s, from_s + 1), headway_s), [null])) as start_s
    from periods
)
select distinct on (trip_id, start_s, faulty) trip_id, start_s, headway_s, faulty, start_s - first_s as shift_s,
    printf('%s@%02d:%02d:%02d', trip_id, start_s // 3600, start_s // 60 % 60, start_s % 60) as run_id
from spaced join patterns using (trip_id) order by headway_s;

insert into repeats
select service_date, run_id, start_s, headway_s from running join starts using (trip_id)
where faulty is null and copy_id is null;

-- NMBS gives platforms in a table of its own, as they differ from day to day.
insert into timetable by name
with overrides as (
    select service_date, trip_id, try_cast(stop_sequence as integer) as stop_sequence, min(platform) as override
    from gtfs_stop_time_overrides join services using (service_id) join stops using (stop_id) group by all
), runs as (
    select * from running left join starts using (trip_id) where copy_id is null
    union all by name
    select *, copy_id as run_id, copy_start_s - first_s as shift_s from running join patterns using (trip_id)
    where copy_id is not null
)
select service_date, line, category, operator, coalesce(run_id, trip_id) as trip_id,
    coalesce(nullif(train_number, trip_id), run_id, trip_id) as train_number,
    stop_sequence, stop_id, station, coalesce(override, platform) as platform, passes,
    if(faulty is null, reason, 'unreadable frequency') as reason, coalesce(faulty, content) as content,
    if(is_first and not is_last, null, plus_seconds(origin, arrival_s + coalesce(shift_s, 0))) as planned_arrival,
    if(is_last and not is_first, null, plus_seconds(origin, departure_s + coalesce(shift_s, 0))) as planned_departure
from runs join days using (service_date) join stop_times using (trip_id)
left join overrides using (service_date, trip_id, stop_sequence);

insert into feed_stops
select service_date, id, station, platform from stop_ids, days;

insert into staged_stations
select station, arg_max(stop_name, (is_parent, stop_id)), median(latitude) filter (is_position(latitude, longitude)),
    median(longitude) filter (is_position(latitude, longitude))
from stops
where station in (select station from stop_times union select station from stop_ids where id in (select stop_id from fresh))
group by station;
