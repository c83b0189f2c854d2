-- `breaks` names the run at each row that does not simply follow the row above.
create or replace temp table broken as
select staged.rowid as id, service_date, run_id, stop_id, planned_arrival, planned_departure
from staged join stop_ids using ("row")
where reason is null and run_id in (select run_id from breaks group by run_id having count(*) > 1);

-- The archive gives both passes of the hour that October repeats one offset. Where a run steps back
-- within that hour, the times before the step are summer time and those after it winter time.
create or replace temp table unfolded as
with events as (
    select id, service_date, run_id, stop_id, departs,
        timezone('UTC', if(departs, planned_departure, planned_arrival)) as utc
    from broken, (values (false), (true)) as kinds(departs) where month(service_date) = 10
), repeated as (
    select *, utc < lag(utc) over run as steps_back from events
    where isodow(utc) = 7 and month(utc) = 10 and day(utc) >= 25 and hour(utc) < 2
    window run as (partition by service_date, run_id order by stop_id, departs)
), sides as (
    select *, coalesce(bool_or(steps_back) over (partition by service_date, run_id order by stop_id, departs), false)::int
        - hour(utc) as shift_h
    from repeated
    window run as (partition by service_date, run_id)
    qualify count(*) filter (steps_back) over run = 1 and min(hour(utc)) over run = max(hour(utc)) over run
)
select id, coalesce(max(shift_h) filter (not departs), 0) * 3600 as arrival_s,
    coalesce(max(shift_h) filter (departs), 0) * 3600 as departure_s
from sides group by id;

update staged set
    planned_arrival = plus_seconds(planned_arrival, arrival_s),
    planned_departure = plus_seconds(planned_departure, departure_s),
    utc_offset_s = utc_offset_s - if(planned_arrival is null, departure_s, arrival_s)
from unfolded where staged.rowid = id;

-- A run that is still out of order is put in time order. Stops added by a diversion get later ids,
-- so that id order and time order then disagree.
with stops as (
    select id, broken.service_date, broken.run_id, stop_id,
        coalesce(staged.planned_arrival, staged.planned_departure) as planned
    from broken join staged on staged.rowid = id
),
ordered as (
    select id, service_date, run_id, dense_rank() over run as place, stop_id < lag(stop_id) over run as steps_back,
        stop_id > min(stop_id) over (run rows between current row and unbounded following) as is_added
    from stops
    window run as (partition by service_date, run_id order by planned, stop_id)
),
mended as (select id, place, is_added, bool_or(steps_back) over (partition by service_date, run_id) as is_diverted from ordered)
update staged set stop_sequence = place, diverted = is_diverted, unplanned = is_added
from mended where staged.rowid = id;

with trains as (select distinct service_date, train_number from staged)
update staged set stands_in_for = replacements.stands_in_for from stand_ins(trains, trains) as replacements
where staged.service_date = replacements.service_date and staged.train_number = replacements.train_number;

-- The operators that seem to report no delays.
select operator from staged where reason is null and operator is not null group by operator
having count(*) >= $calls and max(greatest(arrival_delay_s, departure_delay_s)) = 0
order by operator;
