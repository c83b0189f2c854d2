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

-- Calls that are planned for the same time are put in their actual order if all were measured to the second.
create or replace temp table sequenced as
with calls as (
    select position, service_date, run_id, planned,
        if(coalesce(resolution_s, $resolution_s) = 1 and not coalesce(arrival_forecast or departure_forecast, forecast, false),
            coalesce(arrival_delay_s, departure_delay_s + seconds_between(planned, planned_departure)), null) as later_s
    from chunk anti join repeated using (position)
    where (select bool_or(stop_sequence is null) from chunk)
), tied as (
    select *, bool_and(later_s is not null) over (partition by service_date, run_id, planned) as is_measured from calls
)
select position,
    row_number() over (partition by service_date, run_id order by planned, if(is_measured, later_s, 0), position)::integer
        as planned_order
from tied;

-- No passenger train leaves its stops a quarter of an hour early all the way. Such times are another train's.
create or replace temp table early_runs as
select service_date, run_id from chunk
where (service_date, run_id) in (select (service_date, run_id) from chunk where departure_delay_s <= -900)
group by all
having max(greatest(arrival_delay_s, departure_delay_s)) <= -900
    and count(coalesce(arrival_delay_s, departure_delay_s)) > 1
    and bool_or(departure_delay_s is not null and passes is not true);

create or replace temp view judged_calls as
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
end as flag
from filled;

-- A run goes backwards if it is at a call before it has left the one before, by the plan or as measured.
-- Forecasts, calls that are flagged by themselves and the plans of added stops are not compared. Of a copied delay only
-- one of the two times was measured, so the one that fits better counts.
create or replace temp table backward_runs as
with times as (
    select service_date, run_id, stop_sequence, position, delay_copied, coalesce(resolution_s, $resolution_s) as step_s,
        if(flag is null and not arrival_forecast, epoch_ms(actual_arrival), null) as came,
        if(flag is null and not departure_forecast, epoch_ms(actual_departure), null) as went,
        if(flag is null and not unplanned and not arrival_cancelled, epoch_ms(planned_arrival), null) as due_in,
        if(flag is null and not unplanned and not departure_cancelled, epoch_ms(planned_departure), null) as due_out
    from judged_calls
),
steps as (
    select service_date, run_id, step_s,
        greatest(due_in - due_out, lag(coalesce(due_out, due_in) ignore nulls) over along - coalesce(due_in, due_out))
            as planned_back_ms,
        lag(if(delay_copied, least(came, went), coalesce(went, came)) ignore nulls) over along
            - if(delay_copied, greatest(came, went), coalesce(came, went)) as actual_back_ms
    from times
    window along as (partition by service_date, run_id order by stop_sequence, coalesce(due_in, due_out), position)
)
-- A few minutes come from stale reports, mostly of late trains. Leaving those out would flatter the railway.
-- From a quarter of an hour on, some of the run's times are another train's, and nothing tells which.
select service_date, run_id, max(greatest(planned_back_ms, actual_back_ms)) >= 900000 as is_far from steps
where planned_back_ms > 0 or actual_back_ms >= 1000 * step_s group by all;

create or replace temp view completed as
select * replace (coalesce(flag, case
    when (service_date, run_id) in (select (service_date, run_id) from backward_runs where is_far)
        then 'times go far backwards'
    when (service_date, run_id) in (select (service_date, run_id) from backward_runs) then 'times go backwards'
    when actual_departure < actual_arrival then 'leaves before it arrives'
end) as flag)
from judged_calls;
