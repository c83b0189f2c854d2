-- Cross the recorded cause of each loss of time with the inferred one.
-- A code often stands where a delay was noticed: a train that waits at A for a meet gets its code on arriving at B.
-- So a case is a stretch of a leg, which leads from the departure at one stop to the arrival at the next. Each code ends a
-- case, and what is left of the leg is a case without a code.
create or replace temp table cause_events as
with coded_days as (
    select distinct service_date from core.calls
    where source = $source and service_date in (select unnest($days::date[]))
        and coalesce(arrival_cause, departure_cause) is not null
),
events as (
    select service_date, run_id, coalesce(stands_in_for, train_number) as train_number, station, stop_sequence, event,
        utc_offset_s, event = 'departure' and not passes as begins_leg,
        if(event = 'arrival', planned_arrival, planned_departure) as planned_time,
        if(event = 'arrival', actual_arrival, actual_departure) as actual_time,
        if(event = 'arrival', arrival_cause, departure_cause) as code,
        if(event = 'arrival', arrival_delay_s, departure_delay_s) as delay_s
    from core.calls semi join coded_days using (service_date)
    cross join (values ('arrival'), ('departure')) as kinds(event)
    where source = $source and delay_s is not null and coalesce(flag in ('leaves before it arrives', 'times go backwards'), true)
        and ($use_forecasts or not if(event = 'arrival', arrival_forecast, departure_forecast))
),
-- A train that is under way when its records begin may have been late for any length of time.
steps as (
    select *, greatest(delay_s, 0) as late_s, row_number() over along as place,
        coalesce(lag(greatest(delay_s, 0)) over along, if(event = 'departure', 0, greatest(delay_s, 0))) as late_before_s,
        begins_leg or lag(code) over along is not null as begins_case
    from events window along as (partition by service_date, run_id order by stop_sequence, planned_time, event)
)
select *, count(*) filter (begins_case) over (partition by service_date, run_id order by place) as stretch from steps;

-- What is inferred of each case. A hindrance at a place where the train left no record counts at its next event.
create or replace temp table inferred_causes as
with hindrances as (
    select rowid as id, *, delay_s * confidence as weighted_s from results.hindrances
    where source = $source and confidence > 0
),
at_events as (
    select distinct on (id) id, service_date, run_id, stretch, kind, weighted_s
    from hindrances h join cause_events e using (service_date, train_number, station, event)
    where h.planned_time = e.planned_time or h.actual_time = e.actual_time order by place
),
between_events as (
    select id, h.service_date, run_id, stretch, kind, weighted_s
    from (from hindrances anti join at_events using (id)) h asof join cause_events e
        on h.service_date = e.service_date and h.train_number = e.train_number and h.planned_time <= e.planned_time
),
kinds as (
    select service_date, run_id, stretch, kind, sum(round(weighted_s, 3)::decimal(18, 3))::double as knock_on_s
    from (from at_events union all from between_events) group by all
)
select service_date, run_id, stretch, 'knock-on' as inferred_cause, arg_max(kind, (knock_on_s, kind)) as inferred_kind,
    sum(knock_on_s::decimal(18, 3)) as knock_on_s
from kinds group by all;

insert into validation.causes by name
with stretches as (
    select service_date, run_id, stretch, max(code) as code, max(late_s) - arg_min(late_before_s, place) as lost_s,
        arg_max(station, place) as station,
        arg_max((epoch(planned_time)::bigint + utc_offset_s) // 3600 % 24, place) as hour
    from cause_events group by all
),
analysed as (
    from stretches
    where (len($stations::varchar[]) = 0 or station in (select unnest($stations::varchar[])))
        and if($first_hour < $end_hour, hour >= $first_hour and hour < $end_hour, hour >= $first_hour or hour < $end_hour)
        and lost_s >= coalesce($coded_from_s::double, $least_loss_s)
),
-- A small loss gets no code whatever its cause, so it can neither confirm blame nor refute it.
threshold as (
    select coalesce($coded_from_s::double, quantile_disc(lost_s, $coded_quantile::double)) as coded_from_s
    from analysed where code is not null
),
meanings as (select unnest($meanings::struct(code varchar, cause varchar, kind varchar)[], recursive := true))
select $source as source, $scope as scope, code, coalesce(cause, 'no code') as recorded_cause, kind as recorded_kind,
    coalesce(inferred_cause, 'no train blamed') as inferred_cause, inferred_kind, count(*) as cases,
    sum(lost_s) / 60 as lost_min, sum(least(coalesce(knock_on_s, 0), lost_s))::double / 60 as knock_on_min, coded_from_s
from analysed cross join threshold left join meanings using (code)
left join inferred_causes using (service_date, run_id, stretch)
where code is not null or lost_s >= coded_from_s
group by all order by code, inferred_kind;

drop table cause_events;

drop table inferred_causes;
