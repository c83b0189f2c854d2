-- Stage the rebuilt days whole: the timetable with the updates laid over it, and the trips that are in none.
create or replace temp table events as
with timetabled as (
    select service_date, trip_id as run_id, stop_sequence, station, event,
        if(event = 'arrival', planned_arrival, planned_departure) as planned
    from timetable, (values ('arrival'), ('departure')) as kinds(event)
    where reason is null and (service_date, trip_id) in (select (service_date, run_id) from trip_matches)
), reported as (
    select distinct on (service_date, run_id, matches.stop_sequence, event)
        service_date, run_id, matches.stop_sequence, event, reported_at, cancelled, planned_platform,
        coalesce(actual_platform, other_platform) as actual_platform,
        coalesce(seconds_between(matches.planned, actual), delay_s) as delay_s, true as is_reported
    from placed join matches using (id)
    order by has_value desc, reported_at desc nulls last, id desc
)
select * from timetabled left join reported using (service_date, run_id, stop_sequence, event)
union all by name
(
    select distinct on (service_date, trip_id, station, visit, stop_sequence, event)
        service_date, trip_id as run_id, station, event, planned, reported_at, cancelled, delay_s, true as is_reported,
        coalesce(planned_platform, stop_platform) as planned_platform, actual_platform,
        coalesce(train_number, trip_id) as train_number, if(train_number is null, coalesce(route_id, 'unknown'), null) as line,
        dense_rank() over (partition by service_date, trip_id order by station, visit, stop_sequence) as stop_sequence
    from self_described order by reported_at desc nulls last, id desc
);

-- An update about a whole trip holds until a later one about any of its stops.
create or replace temp table whole_trips as
select service_date, coalesce(run_id, trip_id) as run_id,
    first(cancelled order by reported_at desc nulls last, id desc) as trip_cancelled,
    first(delay_s order by reported_at desc nulls last, id desc) as trip_delay_s
from (
    from placed
    qualify row_number() over (partition by service_date, trip_id order by reported_at desc nulls last, id desc) = 1
)
left join trip_matches using (service_date, trip_id)
where event = 'trip' group by all;

-- By the standard, a delay carries on to the later events that have no update. That is a forecast.
create or replace temp table outcomes as
with carried as (
    select *,
        arg_max({'delay_s': delay_s, 'reported_at': reported_at}, (coalesce(epoch(reported_at), 0), stop_sequence, event))
            filter (is_reported and not cancelled and train_number is null)
            over (partition by service_date, run_id order by stop_sequence, event) as before,
        coalesce(reported_at >= plus_seconds(planned, delay_s), false) as is_measured
    from events left join whole_trips using (service_date, run_id)
), settled as (
    select *, event = 'arrival' as arrives, event = 'departure' as departs,
        coalesce(cancelled or trip_cancelled, false) as is_cancelled,
        case when is_measured then delay_s
            when trip_delay_s is not null then trip_delay_s
            when is_reported and not coalesce(before.reported_at > reported_at and before.delay_s is not null, false)
                then delay_s
            else before.delay_s end as delay,
        delay is not null and not is_measured and not is_cancelled as is_forecast
    from carried where planned is not null
)
select service_date, run_id, stop_sequence, station, max(train_number) as train_number, max(line) as line,
    max(planned) filter (arrives) as planned_arrival, max(planned) filter (departs) as planned_departure,
    max(delay) filter (arrives) as arrival_delay_s, max(delay) filter (departs) as departure_delay_s,
    bool_or(arrives and is_cancelled) as arrival_cancelled, bool_or(departs and is_cancelled) as departure_cancelled,
    bool_or(arrives and is_forecast) as arrival_forecast, bool_or(departs and is_forecast) as departure_forecast,
    arg_max(planned_platform, departs) as planned_platform, arg_max(actual_platform, departs) as actual_platform
from settled group by service_date, run_id, stop_sequence, station;

insert into staged by name
with timetabled as (
    select timetable.* exclude (trip_id, stop_id, platform), trip_id as run_id,
        outcomes.* exclude (service_date, run_id, stop_sequence, station, train_number, line,
            planned_arrival, planned_departure, planned_platform),
        coalesce(planned_platform, platform) as planned_platform
    from timetable left join outcomes
        on (outcomes.service_date, run_id, outcomes.stop_sequence) = (timetable.service_date, trip_id, timetable.stop_sequence)
    where timetable.service_date in (from rebuilt_days) and (reason is null or $is_feed)
), calls as (
    from timetabled union all by name select * exclude (stop_sequence) from outcomes where train_number is not null
)
select calls.*, zone_offset(coalesce(planned_arrival, planned_departure), coalesce(zone, $zone)) as utc_offset_s
from calls left join feed_days using (service_date)
order by service_date, run_id, stop_sequence, station;

insert into staged_withdrawals
select distinct service_date, run_id from core.calls
where source = $source and service_date in (from rebuilt_days)
    and load_id in (select load_id from core.loads where format = 'gtfs');
