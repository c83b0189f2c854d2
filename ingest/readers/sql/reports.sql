-- Add the parsed reports to core.reports, and stage the calls of every run that it bears on.
create or replace temp table known as
select rowid as id, * from core.reports
where source = $source
    and service_date between (select min(service_date) - 1 from parsed) and (select max(service_date) + 1 from parsed)
    and train_number in (select train_number from parsed);

-- The newest report of an event counts. A delay that was once read after the event stays a measured one.
create or replace temp table newest as
with everything as (
    select * exclude (id, source), -1 as file_number, 0 as "row" from known
    union all by name
    select * exclude (file) replace (
        to_timestamp(planned) as planned, to_timestamp(reported_at) as reported_at, try_cast(delay_s as integer) as delay_s
    )
    from parsed
)
select * exclude (file_number, "row") replace (
    bool_and(forecast) over (partition by train_number, station, event, planned, delay_s) as forecast,
    coalesce(min(service_date) filter (not date_inferred) over same_event, min(service_date) over same_event)
        as service_date,
    bool_and(date_inferred) over same_event as date_inferred
)
from everything
window same_event as (partition by train_number, station, event, planned)
qualify row_number() over (same_event order by reported_at desc nulls last, file_number desc, "row" desc) = 1;

-- A planned time that moved by some minutes is the same event, not a second visit.
delete from newest using newest later
where (later.train_number, later.station, later.event) = (newest.train_number, newest.station, newest.event)
    and later.reported_at > newest.reported_at and abs(seconds_between(newest.planned, later.planned)) <= 900;

-- NS's boards name no day, and a run can go on past the hour at which the day turns. So reports of one
-- number without a long gap between them share a day: the one that a message names, else the first.
create or replace temp table dated as
with gaps as (
    select *, seconds_between(lag(planned) over (partition by train_number order by planned), planned) as gap_s
    from newest
), journeys as (
    select * exclude (gap_s), count(*) filter (gap_s > 8 * 3600) over (partition by train_number order by planned) as journey
    from gaps
)
select * exclude (journey) replace (
    if(date_inferred,
        coalesce(min(service_date) filter (not date_inferred) over journey, min(service_date) over journey),
        service_date) as service_date
)
from journeys
window journey as (partition by train_number, journey);

delete from core.reports where rowid in (select id from known);

insert into core.reports by name select *, $source as source from dated order by service_date;

-- A report that has not changed is in both tables.
create or replace temp table changed_runs as
select distinct service_date, train_number
from (select * exclude (id, source) from known union all by name from dated) as report
group by report, service_date, train_number having count(*) = 1;

insert into staged_withdrawals select service_date, service_date::varchar || '-' || train_number from changed_runs;

create or replace temp table replacements as
with reported as (from core.reports where source = $source and service_date in (select service_date from changed_runs))
from stand_ins(changed_runs, reported) where $has_replacement_numbers;

-- A departure joins the arrival just before it at the same station.
insert into staged by name
with events as (
    select *, event = 'arrival' as arrives, event = 'departure' as departs,
        departs and lag(event) over visits is not distinct from 'arrival' as joins
    from dated semi join changed_runs using (service_date, train_number)
    window visits as (partition by service_date, train_number, station order by planned, event)
), numbered as (
    select *, count(*) filter (not joins) over (partition by service_date, train_number, station order by planned, event) as visit
    from events
)
select service_date, train_number, station,
    max(planned) filter (arrives) as planned_arrival,
    max(planned) filter (departs) as planned_departure,
    max(delay_s) filter (arrives) as arrival_delay_s,
    max(delay_s) filter (departs) as departure_delay_s,
    bool_or(arrives and cancelled) as arrival_cancelled,
    bool_or(departs and cancelled) as departure_cancelled,
    bool_or(arrives and forecast and delay_s is not null and not cancelled) as arrival_forecast,
    bool_or(departs and forecast and delay_s is not null and not cancelled) as departure_forecast,
    arg_max(planned_platform, departs) as planned_platform,
    arg_max(actual_platform, (coalesce(epoch(reported_at), 0), departs)) as actual_platform,
    arg_max(category, departs) as category,
    arg_max(operator, departs) as operator,
    bool_and(passes) as passes,
    bool_or(bool_or(diverted)) over (partition by service_date, train_number) as diverted,
    any_value(stands_in_for) as stands_in_for,
    zone_offset(min(planned), $zone) as utc_offset_s,
    $resolution_s as resolution_s,
    $copies_delays and arrival_delay_s = departure_delay_s as delay_copied,
    max(line) as line,
    bool_or(unplanned) as unplanned
from numbered left join replacements using (service_date, train_number)
group by service_date, train_number, station, visit
order by service_date, train_number, min(planned), station;
