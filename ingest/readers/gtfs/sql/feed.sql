create or replace temp macro gtfs_date(text) as coalesce(try_strptime(text, '%Y%m%d')::date, try_cast(text as date));

create or replace temp table wanted_routes as
from gtfs_routes where try_cast(route_type as integer) in (select unnest($types));

create or replace temp view feed_span as
with periods as (
    select gtfs_date(start_date) as first, gtfs_date(end_date) as last from gtfs_calendar
    where '1' in (monday, tuesday, wednesday, thursday, friday, saturday, sunday)
    union all
    select gtfs_date(date), gtfs_date(date) from gtfs_calendar_dates where exception_type = '1'
)
select if(min(first) is null, null,
        least(greatest(min(first), (select min(gtfs_date(feed_start_date)) from gtfs_feed_info)), max(last))),
    max(last)
from periods;
