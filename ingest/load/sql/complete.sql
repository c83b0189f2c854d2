-- The accepted records of some days, with the defaults of the plain calls format filled in.
-- Of records with the same key the last one counts; the others are duplicates.
create or replace temp view chunk as
from accepted where service_date between getvariable('first') and getvariable('last');

create or replace temp table repeated as
with suspects as (
    select hash(service_date, run_id, station, planned) as key from chunk group by key having count(*) > 1
)
select position, service_date, train_number, station,
    hash(planned_arrival, planned_departure, arrival_delay_s, departure_delay_s, planned_platform, actual_platform,
        arrival_cancelled, departure_cancelled) as content,
    content <> first_value(content) over same_key as differs
from chunk
where hash(service_date, run_id, station, planned) in (from suspects)
window same_key as (partition by service_date, run_id, station, planned order by position desc)
qualify row_number() over same_key > 1;

create or replace temp table sequenced as
select position,
    row_number() over (partition by service_date, run_id order by planned, position)::integer as planned_order
from chunk anti join repeated using (position)
where (select bool_or(stop_sequence is null) from chunk);

-- No passenger train leaves its stops a quarter of an hour early all the way. Such times are another train's.
create or replace temp table early_runs as
select service_date, run_id from chunk
where (service_date, run_id) in (select (service_date, run_id) from chunk where departure_delay_s <= -900)
group by all
having max(greatest(arrival_delay_s, departure_delay_s)) <= -900
    and count(coalesce(arrival_delay_s, departure_delay_s)) > 1
    and bool_or(departure_delay_s is not null and passes is not true);

create or replace temp view completed as
with filled as (
    select * exclude (planned_order) replace (
        coalesce(stop_sequence, planned_order) as stop_sequence,
        coalesce(line, series(coalesce(stands_in_for, train_number))) as line,
        if(arrival_cancelled or planned_arrival is null, null, arrival_delay_s) as arrival_delay_s,
        if(departure_cancelled or planned_departure is null, null, departure_delay_s) as departure_delay_s,
        if(arrival_cancelled, null, coalesce(actual_arrival, plus_seconds(planned_arrival, arrival_delay_s)))
            as actual_arrival,
        if(departure_cancelled, null, coalesce(actual_departure, plus_seconds(planned_departure, departure_delay_s)))
            as actual_departure,
        (arrival_cancelled or planned_arrival is null) and (departure_cancelled or planned_departure is null)
            as cancelled,
        coalesce(utc_offset_s, 0) as utc_offset_s,
        coalesce(passes, false) as passes,
        coalesce(does_not_wait, false) as does_not_wait,
        coalesce(arrival_forecast or departure_forecast, forecast, false) as forecast,
        coalesce(arrival_forecast, forecast and arrival_delay_s is not null, false) as arrival_forecast,
        coalesce(departure_forecast, forecast and departure_delay_s is not null, false) as departure_forecast,
        coalesce(diverted, false) as diverted,
        coalesce(delay_copied, false) as delay_copied,
        coalesce(unplanned, false) as unplanned
    )
    from chunk anti join repeated using (position) left join sequenced using (position)
)
select *, case
    when greatest(arrival_delay_s, departure_delay_s) >= 20 * 3600 then 'a day late'
    when least(arrival_delay_s, departure_delay_s) <= -3600 then 'hours early'
    when least(arrival_delay_s, departure_delay_s) < 0 and (service_date, run_id) in
        (select (service_date, run_id) from early_runs) then 'early all the way'
    when abs(epoch_ms(planned) // 86400000 - (service_date - date '1970-01-01')) > 3 then 'far from its service date'
    when actual_departure < actual_arrival then 'leaves before it arrives'
end as flag
from filled;
