-- The days in a refresh's periods on which a changed timetable first shows: over a fifth of the calls
-- have a line, station and local time that was not seen before and is still in use a week later.
-- A holiday repeats Sunday's times and a weekend of works does not last, so neither counts.
create or replace temp table changes as
with lead_in as (
    select service_date from core.coverage
    where source = $source and service_date < $first order by service_date desc limit 14
),
days as (
    select service_date, calls,
        lag(service_date) over (order by service_date) as previous_date,
        -- Times are new only against an earlier day of the same weekday that was about as complete.
        max(calls) over (
            partition by isodow(service_date) order by service_date rows unbounded preceding exclude current row
        ) > calls / 2 as is_comparable
    from core.coverage
    where source = $source and service_date between (select coalesce(min(service_date), $first) from lead_in) and $last
),
slots as (
    select min(service_date) as first_seen, max(service_date) as last_seen
    from core.calls
    where source = $source and service_date between (select min(service_date) from days) and $last
    group by hash(
        station, line, (epoch_ms(coalesce(planned_departure, planned_arrival)) // 1000 + utc_offset_s) // 60 % 1440
    )
),
new_times as (
    select first_seen as service_date, count(*) as new_calls
    from slots
    where last_seen >= first_seen + 7 or first_seen + 7 > $last  -- too recent to tell: believed for now
    group by all
)
select service_date, previous_date, new_calls / calls as new_share
from days join new_times using (service_date)
where is_comparable and new_calls / calls > 0.2
-- One change shows again on the first day of each other day type.
qualify coalesce(service_date - lag(service_date) over (order by service_date) > 7, true);

delete from history.timetable_changes
where source = $source and service_date between $first and $last
    and service_date not in (select service_date from changes);

insert into history.timetable_changes by name
select $source as source, $refresh_id as refresh_id, * from changes
where service_date >= $first
    and service_date not in (select service_date from history.timetable_changes where source = $source)
order by service_date;

drop table changes;
