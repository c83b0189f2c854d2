-- Write the completed records into core.calls. A call that is already there is overwritten.
create or replace temp view arriving as
select completed.* exclude (position, planned) replace (
    coalesce(completed.direction, learned.direction, case
        when regexp_matches(train_number, '[13579](\D|$)') then 'odd numbers'
        when regexp_matches(train_number, '[02468](\D|$)') then 'even numbers'
        else 'unknown'
    end) as direction
)
from completed
left join (run_shapes join learned using (line, shape)) using (service_date, run_id, line);

create or replace temp macro call_content(c) as hash(
    c.train_number, c.line, c.category, c.operator, c.planned_departure, c.actual_arrival, c.actual_departure,
    c.planned_platform, c.actual_platform, c.arrival_cancelled, c.departure_cancelled, c.passes,
    c.arrival_forecast, c.departure_forecast, c.does_not_wait, c.stop_sequence, c.arrival_cause, c.departure_cause
);

insert into core.calls by name
select * replace (coalesce(resolution_s, $resolution_s) as resolution_s), $source as source, $load_id as load_id
from arriving;

create or replace temp table overwritten as
with calls as not materialized (
    select *, rowid as id, coalesce(planned_arrival, planned_departure) as planned from core.calls
    where source = $source and service_date between getvariable('first') and getvariable('last')
)
select old.id, old.load_id, new.id as new_id, call_content(old) = call_content(new) as is_same
from calls old join calls new using (service_date, run_id, station, planned)
where old.load_id <> $load_id and new.load_id = $load_id;

-- A call that a file only repeats stays the earlier file's, so that a correction of this one leaves it.
update core.calls set load_id = overwritten.load_id from overwritten
where $corrects and is_same and calls.rowid = new_id;

delete from core.calls where rowid in (select id from overwritten);

select (select count(*) from repeated) + (select count(*) from overwritten where is_same);
