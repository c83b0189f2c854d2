-- For planned times of day without a date. No train goes half a day without a call, so the calls
-- before such a gap in a run are those after midnight. The session's zone is the file's.
-- An actual time that came with a date is on the next day already.
create or replace temp macro moved_along(actual, planned) as
    if(actual - planned > interval 12 hours, actual, actual + interval 1 day);

with calls as (
    select rowid as id, service_date, coalesce(run_id, concat_ws(' ', train_number, operator)) as run,
        coalesce(planned_arrival, planned_departure) as planned
    from staged where reason is null
),
gaps as (
    select *, lead(planned) over (partition by service_date, run order by planned) - planned as gap from calls
),
early as (
    select id from gaps
    qualify planned <= min(planned) filter (gap > interval 12 hours) over (partition by service_date, run)
)
update staged set
    planned_arrival = planned_arrival + interval 1 day,
    planned_departure = planned_departure + interval 1 day,
    actual_arrival = moved_along(actual_arrival, planned_arrival),
    actual_departure = moved_along(actual_departure, planned_departure),
    utc_offset_s = utc_offset_s
        + 86400 - seconds_between(coalesce(planned_arrival, planned_departure),
            coalesce(planned_arrival, planned_departure) + interval 1 day)
where rowid in (from early);
