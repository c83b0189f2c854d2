-- Stage the joined calls of the days in `due`. `codes` gives the timetable's code for a station of the delays.
create or replace temp macro bare_number(number) as
    coalesce(nullif(ltrim(regexp_extract(number, '^[A-Za-z ]*(\d+)$', 1), '0'), ''), upper(number));

create or replace temp table sides as
select source = $timetable as is_plan, calls.rowid as id, service_date, run_id,
    bare_number(coalesce(stands_in_for, train_number)) as number,
    if(is_plan, station, coalesce(code, station)) as station,
    epoch(planned_arrival) as arrival, epoch(planned_departure) as departure, cancelled
from core.calls left join codes on given = station
where source in ($timetable, $delays) and service_date in (select service_date + unnest([-1, 0, 1]) from due);

-- Each call pairs with its nearest on the other side, whatever service date either gives it.
create or replace temp table pairs as
with candidates as (
    select plan.id as plan_id, seen.id as seen_id, seen.cancelled,
        plan.service_date as plan_date, plan.run_id as plan_run, seen.service_date as seen_date, seen.run_id as seen_run,
        coalesce(
            least(abs(plan.arrival - seen.arrival), abs(plan.departure - seen.departure)),
            abs(coalesce(plan.arrival, plan.departure) - coalesce(seen.arrival, seen.departure))
        ) as gap_s
    from (from sides where is_plan) plan
    join (select *, service_date + unnest([-1, 0, 1]) as near_date from sides where not is_plan) seen
        on plan.number = seen.number and plan.station = seen.station and plan.service_date = seen.near_date
),
nearest as (
    from candidates where gap_s <= $tolerance_s
    qualify row_number() over (partition by seen_id order by gap_s, plan_id) = 1
)
from nearest qualify row_number() over (partition by plan_id order by cancelled, gap_s, seen_id) = 1;

-- An extra stop of a matched train goes into the timetable's run. An extra train keeps a run of its own.
create or replace temp table members as
with homes as (
    select seen_date as service_date, seen_run as run_id, arg_min((plan_date, plan_run, plan_id), seen_id) as home
    from pairs group by all
),
everything as (
    select id as plan_id, seen_id, id as run_like, service_date, run_id, station
    from sides left join pairs on id = plan_id
    where is_plan and (
        service_date in (select service_date from sides where not is_plan)
        or (service_date, run_id) in (select (plan_date, plan_run) from pairs)
    )
    union all
    select null, id, coalesce(home[3], id), coalesce(home[1], service_date), coalesce(home[2], 'extra ' || run_id), station
    from sides left join homes using (service_date, run_id)
    where not is_plan and id not in (select seen_id from pairs)
)
select *, bool_or(plan_id is null and run_like <> seen_id) over (partition by service_date, run_id) as has_extra_stop
from everything semi join due using (service_date);

-- A feed in whole minutes shows 12:46 for 12:46:30, and then its delay holds. Otherwise its actual time does.
create or replace temp macro joined_delay(planned, shown, delay, actual) as
    if(abs(seconds_between(planned, shown)) < 60, delay, seconds_between(planned, actual));

insert into staged by name
select members.service_date, members.run_id, members.station, alike.line, alike.direction,
    coalesce(plan.train_number, seen.train_number) as train_number,
    if(has_extra_stop, null, coalesce(plan.stop_sequence, seen.stop_sequence)) as stop_sequence,
    coalesce(plan.category, seen.category) as category,
    coalesce(alike.operator, seen.operator) as operator,
    coalesce(plan.planned_arrival, seen.planned_arrival) as planned_arrival,
    coalesce(plan.planned_departure, seen.planned_departure) as planned_departure,
    joined_delay(coalesce(plan.planned_arrival, seen.planned_arrival), seen.planned_arrival,
        seen.arrival_delay_s, seen.actual_arrival) as arrival_delay_s,
    joined_delay(coalesce(plan.planned_departure, seen.planned_departure), seen.planned_departure,
        seen.departure_delay_s, seen.actual_departure) as departure_delay_s,
    coalesce(seen.resolution_s, (select mode(resolution_s) from core.calls where source = $delays)) as resolution_s,
    coalesce(plan.utc_offset_s, seen.utc_offset_s) as utc_offset_s,
    coalesce(plan.planned_platform, seen.planned_platform) as planned_platform,
    seen.actual_platform,
    true in (plan.arrival_cancelled, seen.arrival_cancelled, seen.cancelled) as arrival_cancelled,
    true in (plan.departure_cancelled, seen.departure_cancelled, seen.cancelled) as departure_cancelled,
    coalesce(plan.passes, seen.passes) as passes,
    plan.does_not_wait or seen.does_not_wait as does_not_wait,
    seen.arrival_forecast, seen.departure_forecast, seen.diverted, seen.delay_copied,
    seen.arrival_cause, seen.departure_cause,
    plan_id is null or plan.unplanned as unplanned,
    if(plan_id is null, seen.stands_in_for, null) as stands_in_for
from members
join core.calls alike on alike.rowid = run_like
left join core.calls plan on plan.rowid = plan_id
left join core.calls seen on seen.rowid = seen_id
order by members.service_date, members.run_id, plan.stop_sequence, seen.stop_sequence;

insert into staged_withdrawals select service_date, null from due;

insert into staged_stations
select station, arg_max(name, source = $timetable), arg_max(latitude, source = $timetable),
    arg_max(longitude, source = $timetable)
from core.stations
where source in ($timetable, $delays) and station in (select station from members) group by station;

insert into core.station_names
select $joined, station, name from core.station_names
where source in ($timetable, $delays) and station in (select station from members)
except from core.station_names;

delete from core.joins where source = $joined and service_date in (select service_date from due);

insert into core.joins by name
select $joined as source, service_date, inputs,
    count(*) filter (plan_id is not null and seen_id is not null) as matched,
    count(plan_id) - matched as timetable_only,
    count(seen_id) - matched as delays_only,
    matched / nullif(count(seen_id), 0) as match_rate
from due left join members using (service_date) where inputs is not null
group by service_date, inputs order by service_date;
