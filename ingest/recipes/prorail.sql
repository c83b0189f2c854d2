-- ProRail's realisation data: one row per event at a timetable point
-- Time zone: Europe/Amsterdam
-- Made from descriptions of the layout, and not tried on a file from ProRail itself.
-- A and K_A arrive, V and K_V depart, D passes; shunting is left out. Headers may begin with "basic|".
with padded as (
    from file union all by name
    (select null as verkeersdatum, null as spoor, null as uitvoer, null as vertraging, null as treinserie,
        null::varchar as plan_actueel limit 0)
),
events as (
    select coalesce(*columns('(?i)(verkeersdatum|^date|^datum)$')) as day,
        coalesce(*columns('(?i)^(basic.)?treinnr$')) as number,
        coalesce(*columns('(?i)treinserie$')) as series,
        coalesce(*columns('(?i)^(basic.)?drp$')) as point,
        upper(coalesce(*columns('(?i)^(basic.)?drp.act$'))) as activity,
        coalesce(*columns('(?i)^(basic.)?spoor$')) as track,
        coalesce(*columns('(?i)^(basic.)?plan$')) as planned,
        coalesce(*columns('(?i)^(basic.)?uitvoer$')) as actual,
        coalesce(*columns('(?i)(vertraging|^delay)$')) as delay_s,
        coalesce(*columns('(?i)plan.actueel$')) as current_plan,
        -- An event that has dropped out of the current plan was cancelled. Not every export has that column.
        exists (from (describe file) where regexp_matches(column_name, '(?i)plan.actueel$'))
            and nullif(current_plan, 'NA') is null and nullif(actual, 'NA') is null as cancelled,
        activity in ('A', 'K_A', 'D') as arrives,
        activity in ('V', 'K_V', 'D') as departs
    from padded
)
-- Without a traffic date the planned time stands in, and each run is dated by its first one.
select coalesce(day, planned) as service_date, number as train_number, rtrim(series, 'EO') as line,
    point as station, track as actual_platform, activity = 'D' as passes, cancelled,
    if(arrives, planned, null) as planned_arrival,
    if(arrives, actual, null) as actual_arrival,
    if(arrives, delay_s, null) as arrival_delay_s,
    if(departs, planned, null) as planned_departure,
    if(departs, actual, null) as actual_departure,
    if(departs, delay_s, null) as departure_delay_s
from events where arrives or departs
