create or replace temp macro gtfs_date(text) as coalesce(try_strptime(text, '%Y%m%d')::date, try_cast(text as date));

-- A trip's own trip_route_type overrides its route's type, as for a bus that replaces a train.
create or replace temp table trip_modes as
select trip_id, route_id,
    coalesce(try_cast(trip_route_type as integer), try_cast(route_type as integer), -1) in (select unnest($types)) as is_wanted
from gtfs_trips join gtfs_routes using (route_id);

create or replace temp table wanted_routes as
from gtfs_routes
where try_cast(route_type as integer) in (select unnest($types))
    or route_id in (select route_id from trip_modes where is_wanted);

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
