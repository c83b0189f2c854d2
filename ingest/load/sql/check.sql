-- Give a reason to each record that breaks a rule shared by all formats.
create or replace temp macro broken_rule(day, number, place, planned) as case
    when day is null and planned is not null then 'no service date'
    when number is null then 'no train number'
    when place is null then 'no station'
    when planned is null then 'no planned time'
end;

update staged
set reason = broken_rule(service_date, train_number, station, coalesce(planned_arrival, planned_departure)),
    content = json_merge_patch('{}', to_json(staged))
where rowid in (
    select rowid from staged
    where reason is null
        and broken_rule(service_date, train_number, station, coalesce(planned_arrival, planned_departure)) is not null
);

-- Within a transaction, row ids do not start at 0.
insert into core.rejects by name
select $source as source, $load_id as load_id, coalesce(file, $file) as file,
    coalesce("row", rowid - (select min(rowid) from staged) + 1) as "row", reason, content
from staged where reason is not null order by file, "row";

create or replace temp view accepted as
select * exclude (file, "row", reason, content) replace (
        coalesce(run_id, service_date::varchar || '-' || train_number) as run_id,
        coalesce(arrival_delay_s, seconds_between(planned_arrival, actual_arrival)) as arrival_delay_s,
        coalesce(departure_delay_s, seconds_between(planned_departure, actual_departure)) as departure_delay_s,
        planned_arrival is not null and coalesce(arrival_cancelled, cancelled, false) as arrival_cancelled,
        planned_departure is not null and coalesce(departure_cancelled, cancelled, false) as departure_cancelled
    ),
    rowid as position,
    coalesce(planned_arrival, planned_departure) as planned
from staged where reason is null;

select count(*), min(service_date), max(service_date),
    if(count(*) filter (arrival_delay_s % 60 <> 0 or departure_delay_s % 60 <> 0) = 0
        and count(*) filter (arrival_delay_s <> 0 or departure_delay_s <> 0) > 0, 60, 1)
from accepted;
