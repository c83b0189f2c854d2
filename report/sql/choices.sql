-- What a source's part of the report shows in detail, and the tables that several of its queries share.
create or replace temp table names as select station as named_code, name as full_name from core.stations where source = $source;

create or replace temp macro name_of(code) as coalesce((select full_name from names where named_code = code), code);

-- As in the verdicts, an interval that allows twice the rival's error says nothing.
create or replace temp macro skill_interval(low, high) as
    case when low <= -1 and high >= 0 then 'too little data' else printf('%.3f to %.3f', low, high) end;

create or replace temp table periods as
select unnest($latest::date[]) as service_date, true as is_latest union all select unnest($earlier::date[]), false;

create or replace temp table daily as
from punctuality_by_day join periods using (service_date)
where source = $source and service_date between $first and $last;

create or replace temp table station_periods as
select station, is_latest, sum(stops) as stops, 100 * sum(cancellations) / sum(stops) as cancelled,
    100 * sum(delays * punctual_3min_share) / sum(delays) as punctual, sum(delays * mean_delay_s) / sum(delays) / 60 as delay
from punctuality join periods using (service_date)
where source = $source and service_date between $first and $last group by all;

-- The latest period's calls, with only the delays that were measured.
create or replace temp view measured as
select service_date, run_id, stop_sequence, station, coalesce(planned_arrival, planned_departure) as planned,
    if(arrival_forecast or flag is not null, null, arrival_delay_s) as arrival_delay_s,
    if(departure_forecast or flag is not null or delay_copied, null, departure_delay_s) as departure_delay_s
from core.calls semi join (from daily where is_latest and delays > 0) using (source, service_date)
anti join core.checks using (source, service_date, operator);

-- Hindrances cover the days of the refresh that found them, and their minutes are given per such day.
create or replace temp table held as
select *, delay_s * confidence / 60 / (select max(days) from results.delay_origins where source = $source) as daily_min
from results.hindrances where source = $source;

-- Every station that has a page, the worst first.
create or replace temp table ranked as
with known as (
    select station, count(*) as calls from core.calls
    where source = $source and service_date between $first and $last group by station
    union all select station, 0 from params.lines where source = $source
    union all select station, 0 from held
    union all select unnest($named::varchar[]), 0
)
select *, row_number() over (order by knock_on_min desc nulls last, conflicts desc nulls last, calls desc, station) as rank
from (select station, sum(calls) as calls from known group by station)
left join (select station, sum(daily_min) as knock_on_min from held group by station) using (station)
left join (select station, conflicts from results.stations where source = $source) using (station);

create or replace temp table drawn as
select station from ranked
where rank = 1 or (rank <= $worst and (knock_on_min > 0 or conflicts > 0)) or station in $named::varchar[];

create or replace temp table detailed as
(select station from params.lines where source = $source group by station order by sum(arrivals) desc, station limit $most)
union (select station from results.stations where source = $source order by conflicts desc, station limit 10)
union select station from ranked where rank <= 10
union from drawn;

create or replace temp table scored as
select * replace (question || if(scope = 'all', '', ' at ' || scope) as question), row_number() over (
    order by list_position(['hindrance', 'whatif', 'station', 'junction', 'network', 'connection', 'dispatch', 'estimate'], family), rowid
) as place
from validation.scorecard where source = $source and metric not like 'coverage%';

create or replace temp table shown_connections as
select *, station || ' ' || feeder_train || ' ' || connecting_train as key
from results.connection_limits where source = $source
qualify row_number() over (order by next_train_assumed, gain_passenger_min desc, key) <= $most
    or (station in (from detailed) and row_number() over (partition by station order by next_train_assumed, gain_passenger_min desc, key) = 1);
