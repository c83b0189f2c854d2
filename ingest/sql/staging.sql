create or replace temp table staged as
select * exclude (source, flag, load_id),
    null::varchar as file, null::bigint as "row", null::varchar as reason, null::varchar as content
from core.calls limit 0;

create or replace temp table staged_stations (station varchar, name varchar, latitude double, longitude double);

-- Feeds write 0, 0 for a position that they do not know.
create or replace temp macro is_position(latitude, longitude) as
    abs(latitude) <= 90 and abs(longitude) <= 180 and latitude <> 0 and longitude <> 0;

create or replace temp table staged_withdrawals (service_date date, run_id varchar);

-- Seconds east of UTC of a time written with its offset; empty for a time written without.
create or replace temp macro written_offset(t) as case
    when ends_with(t, '+01:00') then 3600
    when ends_with(t, '+02:00') then 7200
    when regexp_matches(t, ':\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)$') then
        epoch(try_cast(regexp_replace(t, ' ?(Z|UTC|[+-]\d\d(:?\d\d)?)$', '') as timestamp))::bigint
        - epoch(try_cast(t as timestamptz))::bigint
end;

create or replace temp macro zone_offset(instant, zone) as
    (epoch_ms(timezone(zone, instant)) - epoch_ms(instant)) // 1000;

-- Plain arithmetic: adding an interval to a time with a zone goes through the calendar, far slower.
create or replace temp macro plus_seconds(instant, seconds) as
    make_timestamptz(epoch_us(instant) + seconds::bigint * 1000000);

create or replace temp macro seconds_between(earlier, later) as
    try_cast(round((epoch_ms(later) - epoch_ms(earlier)) / 1000) as integer);

-- A train's series is its number with the last two digits zeroed.
create or replace temp macro series(number) as coalesce(
    (coalesce(try_cast(number as bigint), try_cast(regexp_extract(number, '\d+') as bigint)) // 100 * 100)::varchar,
    number
);

-- A replacement runs under its train's number plus an offset. 331300 may stand in for 1300 or for 31300,
-- so a number that is known on that day is preferred. Both tables have a service_date and a train_number.
create or replace temp macro stand_ins(trains, known) as table
with originals as (
    select service_date, train_number, shift, try_cast(train_number as integer) - shift as original
    from query_table(trains), (values (300000), (330000), (690000), (700000)) as offsets(shift)
    where original between 1 and 99999
), numbers as (
    select distinct service_date, try_cast(train_number as integer) as original, true as is_known from query_table(known)
)
select service_date, train_number, arg_max(original, (is_known is not null, shift))::varchar as stands_in_for
from originals left join numbers using (service_date, original) group by service_date, train_number;
