-- Stage the rebuilt days whole: the timetable with the updates laid over it, and the trips that are in none.
create or replace temp table events as
with timetabled as (
    select service_date, trip_id as run_id, stop_sequence, station, event,
        if(event = 'arrival', planned_arrival, planned_departure) as planned
    from timetable, (values ('arrival'), ('departure')) as kinds(event)
    where reason is null and (service_date, trip_id) in (select (service_date, run_id) from trip_matches)
), reported as (
    -- Until five minutes after its start, PID gives a train that it has not seen a delay of 0 at every stop.
    select distinct on (service_date, run_id, matches.stop_sequence, event)
        service_date, run_id, matches.stop_sequence, event, reported_at, cancelled, planned_platform, uncertain,
        first_value(coalesce(actual_platform, other_platform)) over (
            partition by service_date, run_id, matches.stop_sequence, event
            order by has_value or assigned_platform is not null desc, reported_at desc nulls last, id desc
        ) as actual_platform,
        if(all_zero and seconds_between(starts, reported_at) between 0 and 330, null,
            coalesce(seconds_between(matches.planned, actual), delay_s)) as delay_s,
        true as is_reported
    from placed join matches using (id)
    join (select service_date, trip_id as run_id, starts from trips) using (service_date, run_id)
    order by has_value desc, reported_at desc nulls last, id desc
)
select * from timetabled left join reported using (service_date, run_id, stop_sequence, event)
union all by name
(
    select distinct on (service_date, trip_id, station, visit, stop_sequence, event)
        service_date, trip_id as run_id, station, event, planned, reported_at, cancelled, delay_s, uncertain,
        true as is_reported, coalesce(planned_platform, stop_platform) as planned_platform,
        coalesce(actual_platform, assigned_platform) as actual_platform,
        coalesce(own.train_number, original.train_number, trip_id) as train_number,
        coalesce(original.line, route.line,
            if(coalesce(own.train_number, original.train_number) is null, coalesce(route_id, 'unknown'), null)) as line,
        coalesce(original.category, route.category) as category, coalesce(original.operator, route.operator) as operator,
        dense_rank() over (partition by service_date, trip_id order by station, visit, stop_sequence) as stop_sequence
    from self_described own
    left join feed_routes route using (service_date, route_id)
    left join replaced using (service_date, trip_id)
    left join (
        select distinct service_date, trip_id as replaced_run, train_number, line, category, operator from timetable
    ) original using (service_date, replaced_run)
    order by reported_at desc nulls last, id desc
);

-- The cancellation of a whole trip holds until a later update about any of its stops.
create or replace temp table whole_trips as
select distinct on (service_date, coalesce(run_id, trip_id)) service_date, coalesce(run_id, trip_id) as run_id,
    cancelled and age = 1 as trip_cancelled, delay_s as trip_delay_s, reported_at as trip_reported_at
from (
    select *, row_number() over (partition by service_date, trip_id order by reported_at desc nulls last, id desc) as age
    from placed
)
left join trip_matches using (service_date, trip_id)
where event = 'trip' order by reported_at desc nulls last, id desc;

-- By the standard, a delay carries on to the later events that have no update, and a trip's own delay holds up to
-- the first stop that has one. Both are forecasts.
create or replace temp table outcomes as
with judged as (
    select *, coalesce(reported_at >= plus_seconds(planned, delay_s), false) and uncertain is not true as is_measured
    from events left join whole_trips using (service_date, run_id) where planned is not null or is_reported
), carried as (
    select *,
        arg_max({'delay_s': delay_s, 'reported_at': reported_at}, (coalesce(epoch(reported_at), 0), stop_sequence, event))
            filter (is_reported and not cancelled and train_number is null)
            over (partition by service_date, run_id order by stop_sequence, event) as before,
        -- A cancellation that comes late does not undo the part that was run.
        bool_or(is_measured and not cancelled) over (partition by service_date, run_id order by planned desc, event desc)
            as was_run
    from judged
), settled as (
    select *, event = 'arrival' as arrives, event = 'departure' as departs,
        coalesce(cancelled or (trip_cancelled and not was_run), false) as is_cancelled,
        coalesce(if(train_number is null, before.reported_at, reported_at) < trip_reported_at,
            before is null and is_reported is null) as trip_is_newer,
        coalesce(delay_s is not null and plus_seconds(planned, trip_delay_s) < trip_reported_at, false) as is_behind,
        case when is_measured then delay_s
            when trip_delay_s is not null and trip_is_newer and not is_behind then trip_delay_s
            when is_reported and not coalesce(before.reported_at > reported_at and before.delay_s is not null, false)
                then delay_s
            else before.delay_s end as delay,
        delay is not null and not is_measured and not is_cancelled as is_forecast
    from carried where planned is not null
)
select service_date, run_id, stop_sequence, station, max(train_number) as train_number, max(line) as line,
    max(category) as category, max(operator) as operator,
    max(planned) filter (arrives) as planned_arrival, max(planned) filter (departs) as planned_departure,
    max(delay) filter (arrives) as arrival_delay_s, max(delay) filter (departs) as departure_delay_s,
    bool_or(arrives and is_cancelled) as arrival_cancelled, bool_or(departs and is_cancelled) as departure_cancelled,
    bool_or(arrives and is_forecast) as arrival_forecast, bool_or(departs and is_forecast) as departure_forecast,
    arg_max(planned_platform, departs) as planned_platform, arg_max(actual_platform, departs) as actual_platform
from settled group by service_date, run_id, stop_sequence, station;

-- A feed that knows one delay at a stop gives it for both events. In whole minutes two real delays are often equal
-- too, so there they count as copied only on a day on which no two differ.
create or replace temp table copying_days as
select service_date from outcomes group by service_date
having bool_or(arrival_delay_s % 60 <> 0 or departure_delay_s % 60 <> 0)
    or count(*) filter (arrival_delay_s <> departure_delay_s and not arrival_forecast and not departure_forecast) = 0;

insert into staged by name
with timetabled as (
    select timetable.* exclude (trip_id, stop_id, platform), trip_id as run_id,
        outcomes.* exclude (service_date, run_id, stop_sequence, station, train_number, line, category, operator,
            planned_arrival, planned_departure, planned_platform),
        coalesce(planned_platform, platform) as planned_platform
    from timetable left join outcomes
        on (outcomes.service_date, run_id, outcomes.stop_sequence) = (timetable.service_date, trip_id, timetable.stop_sequence)
    where timetable.service_date in (from rebuilt_days) and (reason is null or $is_feed)
        and (timetable.service_date, trip_id) not in
            (select (service_date, replaced_run) from replaced where replaced_run is not null)
), calls as (
    from timetabled union all by name select * exclude (stop_sequence) from outcomes where train_number is not null
)
select calls.*, zone_offset(coalesce(planned_arrival, planned_departure), coalesce(zone, $zone)) as utc_offset_s,
    arrival_delay_s = departure_delay_s and service_date in (from copying_days) as delay_copied,
    (service_date, run_id) in (select (service_date, copy_id) from copies) or (
        (service_date, run_id) in (select (service_date, trip_id) from self_described where added or has_feed)
        and (service_date, run_id, station) not in
            (select (service_date, trip_id, station) from timetable where station is not null)
    ) as unplanned
from calls left join feed_days using (service_date)
order by service_date, run_id, stop_sequence, station;

insert into staged_withdrawals
select distinct service_date, run_id from core.calls
where source = $source and service_date in (from rebuilt_days)
    and load_id in (select load_id from core.loads where format = 'gtfs');
