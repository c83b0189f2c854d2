-- What a feed's tables hold that gives no call. A stray quote or comma in a table shows here too.
with faults as (
    select 'trips in stop_times.txt that trips.txt lacks' as what, trip_id as value
    from (select distinct trip_id from gtfs_stop_times) anti join gtfs_trips using (trip_id)
    union all
    select 'routes in trips.txt that routes.txt lacks', route_id from gtfs_trips anti join gtfs_routes using (route_id)
    union all
    select 'routes with an unreadable route_type', route_id from gtfs_routes where try_cast(route_type as integer) is null
    union all
    select 'unreadable dates in the calendar', day
    from (select unnest([start_date, end_date]) as day from gtfs_calendar union all select date from gtfs_calendar_dates)
    where gtfs_date(day) is null
)
select what, count(distinct value), min(value) from faults where value is not null group by what order by what;
