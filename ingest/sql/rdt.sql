-- The archive's times are planned ones, and its delays are cut to whole minutes.
-- "Service:Maximum delay" is wrong on most rows and is not read.
create or replace temp table archive as
with typed as (
    select given as g,
        "service:rdt-id" as run_id,
        try_cast("service:date" as date) as service_date,
        "service:type" as category,
        "service:company" as operator,
        "service:train number" as train_number,
        try_cast("stop:rdt-id" as bigint) as stop_id,
        "stop:station code" as station,
        "stop:station name" as name,
        try_cast("stop:arrival time" as timestamptz) as planned_arrival,
        try(try_cast("stop:arrival delay" as integer) * 60) as arrival_delay_s,
        try_cast("stop:arrival cancelled" as boolean) as arrival_cancelled,
        try_cast("stop:departure time" as timestamptz) as planned_departure,
        try(try_cast("stop:departure delay" as integer) * 60) as departure_delay_s,
        try_cast("stop:departure cancelled" as boolean) as departure_cancelled,
        written_offset(coalesce("stop:arrival time", "stop:departure time")) as utc_offset_s,
        "stop:planned platform" as planned_platform,
        "stop:actual platform" as actual_platform
    from given
)
select * exclude (g),
    case
        when regexp_matches(category, '(?i)bus|metro|taxi|tram|ipv|i\.p\.v') then 'not a train'
        when g."stop:arrival time" is not null and planned_arrival is null then 'unreadable arrival time'
        when g."stop:departure time" is not null and planned_departure is null then 'unreadable departure time'
        when g."stop:arrival delay" is not null and arrival_delay_s is null then 'unreadable arrival delay'
        when g."stop:departure delay" is not null and departure_delay_s is null then 'unreadable departure delay'
    end as reason,
    if(reason is null, null, to_json(g)) as content
from typed;

-- A replacement runs under its train's number plus an offset. 331300 may stand in for 1300 or
-- for 31300, so a number that is in the day's timetable is preferred.
create or replace temp table replacements as
with numbers as (select distinct service_date, train_number, try_cast(train_number as integer) as number from archive)
select own.service_date, own.train_number,
    arg_max(own.number - shift, (original.number is not null, shift))::varchar as stands_in_for
from numbers own
join (values (300000), (330000), (690000), (700000)) offsets(shift) on own.number - shift between 1 and 99999
left join numbers original on original.service_date = own.service_date and original.number = own.number - shift
group by all;

-- Stops added by a diversion get later ids, so that id order and time order disagree.
create or replace temp table stop_order as
select rowid as id,
    row_number() over run as stop_sequence,
    if(stop_id < lag(stop_id) over run, run_id, null) as diverted_run
from archive
window run as (partition by run_id order by coalesce(planned_arrival, planned_departure), stop_id);

insert into staged by name
select archive.* exclude (stop_id, name), archive.rowid + 1 as "row", stop_sequence, stands_in_for, 60 as resolution_s,
    run_id in (select diverted_run from stop_order where diverted_run is not null) as diverted
from archive
join stop_order on stop_order.id = archive.rowid
left join replacements using (service_date, train_number);

insert into staged_stations select station, arg_max(name, service_date) from archive group by station;

drop table archive;
