-- Give each fresh update its day, and keep the newest update of every event in core.trip_updates.
create or replace temp table trips as
select service_date, trip_id, train_number,
    min(coalesce(planned_departure, planned_arrival)) as starts, max(coalesce(planned_arrival, planned_departure)) as ends
from timetable group by all;

-- An update without a start date is about the run of its trip that is nearest in time.
update fresh set service_date = nearest.service_date
from (
    with asked as (select distinct trip_id, train_number, moment from fresh where date_inferred),
    runs as (
        select asked.trip_id, moment, service_date, starts, ends from asked
        join trips on without_start(asked.trip_id) = without_start(trips.trip_id)
        union all
        select asked.trip_id, moment, service_date, starts, ends from asked join trips using (train_number)
    )
    select distinct on (trip_id, moment) trip_id, moment, service_date,
        greatest(epoch(starts) - epoch(moment), epoch(moment) - epoch(ends), 0) as distance_s
    from runs where distance_s <= 12 * 3600 order by distance_s, service_date
) as nearest
where date_inferred and (fresh.trip_id, fresh.moment) = (nearest.trip_id, nearest.moment);

-- Some feeds name the calendar day or the UTC day of a trip's start, not its service date. Such an update moves to
-- the run that starts on that day, if that is nearer in time: within 12 hours of its times, or 4 of its sending.
create or replace temp table misdated as
with named as (
    select service_date, trip_id, reported_at, min(coalesce(planned, actual)) as first_time
    from (
        from fresh
        union all by name
        from core.trip_updates where source = $source
            and service_date in (select day + unnest([-1, 0, 1]) from unnest($days::date[]) as asked(day))
    )
    where not date_inferred and not added group by all
), runs as (
    select service_date as run_date, without_start(trip_id) as trip, min(starts) as starts, max(ends) as ends,
        [min(starts)::date, timezone(any_value(zone), min(starts))::date] as start_dates
    from trips join feed_days using (service_date) group by all
), nearest as (
    select distinct on (service_date, trip_id, reported_at) named.*, run_date,
        epoch(coalesce(first_time, reported_at)) as moment_s,
        greatest(epoch(starts) - moment_s, moment_s - epoch(ends), 0) as distance_s
    from named join runs on without_start(trip_id) = trip
    where moment_s is not null and (run_date = service_date or service_date in start_dates)
    order by distance_s, run_date <> service_date
)
select service_date, trip_id, reported_at, run_date from nearest
where run_date <> service_date and distance_s <= if(first_time is null, 4, 12) * 3600;

create or replace temp macro is_same_update(a, b) as
    (a.service_date, a.trip_id) = (b.service_date, b.trip_id) and a.reported_at is not distinct from b.reported_at;

update fresh set service_date = run_date from misdated where is_same_update(fresh, misdated);

update core.trip_updates as stored set service_date = run_date from misdated
where source = $source and is_same_update(stored, misdated);

create or replace temp table rebuilt_days as
select service_date from fresh
union select run_date from misdated
union select service_date from misdated where service_date in (select service_date from core.coverage where source = $source)
union select service_date from unsettled
union select unnest($days::date[]);

-- An update without a value, as for a station already passed, does not wipe out an earlier value.
-- It may still assign another stop.
create or replace temp table updates as
with everything as (
    select *, cancelled or event = 'trip' or coalesce(epoch(actual), delay_s) is not null as says_something
    from (
        select * exclude (source), -2 as file_number from core.trip_updates
        where source = $source and service_date in (from rebuilt_days)
        union all by name
        select * exclude (moment) from fresh
    )
)
select * exclude (says_something) replace (
        first_value(assigned_stop_id) over (same_event order by says_something or assigned_stop_id is not null desc,
            reported_at desc nulls last, file_number desc, "row" desc) as assigned_stop_id
    ),
    row_number() over (order by file_number, "row", event) as id
from everything
window same_event as (partition by service_date, trip_id, stop_id, stop_sequence, visit, event, epoch_ms(planned) // 600000)
qualify row_number() over (
    same_event order by says_something desc, reported_at desc nulls last, file_number desc, "row" desc
) = 1;

delete from core.trip_updates where source = $source and service_date in (from rebuilt_days);

insert into core.trip_updates by name
select * exclude (id, file, file_number, "row"), $source as source from updates order by service_date, id;
