-- Deutsche Bahn's timetable changes, as the monthly files of piebro/deutsche-bahn-data keep them
-- Time zone: Europe/Berlin
-- Made from descriptions of the layout, and not tried on one of those files.
-- A ride's id returns every day, so each run is dated by its first planned time. Buses are left out.
-- A changed time is the last one announced. It counts as measured, though it may have been a forecast.
with recursive padded as (
    from file union all by name
    (select null as train_number, null as train_name, null as line_number, null as station_name,
        null as is_canceled, null as arrival_is_canceled, null as departure_is_canceled,
        null as is_additional_stop, null as replaced_train_number limit 0)
),
stops as materialized (
    select train_line_ride_id as ride, train_line_station_num, coalesce(train_number, train_name) as train_number,
        replaced_train_number, train_type, ltrim(eva, '0') as station, station_name,
        if(regexp_matches(line_number::varchar, '^\d'), train_type || ' ' || line_number, line_number::varchar) as line,
        arrival_planned_time, arrival_change_time, departure_planned_time, departure_change_time,
        is_canceled, arrival_is_canceled, departure_is_canceled,
        try_cast(train_line_station_num as integer) as position,
        -- Added stops are numbered from 100, wherever they lie. Older files have only that to show them.
        coalesce(try_cast(is_additional_stop as boolean), position >= 100, false) as is_added,
        coalesce(try_cast(is_canceled as boolean), false)
            or ((arrival_planned_time is null or try_cast(arrival_is_canceled as boolean) is true)
                and (departure_planned_time is null or try_cast(departure_is_canceled as boolean) is true)) as is_dropped,
        -- Added stops can be placed only where times are written as published, or as a German spreadsheet saves them.
        list_transform(
            [arrival_planned_time, departure_planned_time, arrival_change_time, departure_change_time],
            lambda cell: coalesce(try_cast(cell as timestamp), try_strptime(cell, ['%d.%m.%Y %H:%M:%S', '%d.%m.%Y %H:%M']))
        ) as clocks,
        coalesce(clocks[1], clocks[2]) as due_in, coalesce(clocks[2], clocks[1]) as due_out,
        coalesce(clocks[3], clocks[4], due_in) as seen
    from padded
    -- A replacement bus may run under the railway's own type, with SEV or EV as its line.
    where not regexp_matches(concat_ws(' ', train_type, line_number, train_name), '(?i)bus|taxi|sev|(^|[^a-z])ev([^a-z]|$)')
),

-- Several regions have an S 1. Rides of one name are one line only if a chain of shared stations links them.
hubs as materialized (
    select distinct line, station, min(station) over (partition by line, ride) as hub
    from (select distinct line, ride, station from stops where line is not null)
),
links as materialized (select distinct line, a.hub, b.hub as other from hubs a join hubs b using (line, station)),
reached as (
    from links
    union
    select reached.line, reached.hub, links.other from reached
    join links on links.line = reached.line and links.hub = reached.other
),
networks as (
    select distinct line, station, network, min(network) over same_name <> max(network) over same_name as is_shared
    from hubs join (select line, hub, min(other) as network from reached group by all) using (line, hub)
    window same_name as (partition by line)
),
-- Such lines are told apart by their station with the lowest number.
lines as (
    select line, station, if(is_shared, line || ' (' || coalesce(name, network) || ')', line) as own_line from networks
    left join (select station as network, max(station_name) as name from stops group by all) using (network)
),

-- An added stop goes between the timetabled stops that were served before and after it, in the nearest run of its ride.
amended as (from stops where ride in (select ride from stops where is_added)),
timetabled as (
    select * exclude (starts), count_if(starts) over (partition by ride order by due_in, position) as run
    from (
        select *, coalesce(position < lag(position) over along or due_in > lag(due_in) over along + interval 12 hour, true)
            as starts
        from amended where not is_added window along as (partition by ride order by due_in, position)
    )
),
neighbours as (
    select *, if(is_added or is_dropped, null, {run: run, position: position, seen: seen, due_in: due_in, due_out: due_out}) as served,
        lag(served ignore nulls) over along as earlier, lead(served ignore nulls) over along as later
    from (from timetabled union all by name from amended where is_added)
    window along as (partition by ride order by seen, is_added, position)
),
placed as (
    select *, epoch(seen) - epoch(earlier.seen) as since_s, epoch(later.seen) - epoch(seen) as until_s,
        coalesce(run, case when least(since_s, until_s) > 12 * 3600 then null
            when until_s is null or since_s <= until_s then earlier.run else later.run end) as own_run,
        case when not is_added then position when earlier.run = own_run then earlier.position else 0 end as follows,
        -- Its planned times are false if they do not lie between those of its neighbours.
        is_added and ((earlier.run = own_run and due_in <= earlier.due_out)
            or (later.run = own_run and due_out >= later.due_in)) is true as has_false_plan
    from neighbours
),
calls as (
    select *, if(own_run is null or seen is null, null,
        row_number() over (partition by ride, own_run order by follows, is_added, seen, position))::varchar as stop_sequence
    from placed
    union all by name
    select *, train_line_station_num as stop_sequence, false as has_false_plan
    from stops anti join (from stops where is_added) using (ride)
)
select ride as run_id, stop_sequence, train_number, replaced_train_number as stands_in_for, train_type as category,
    own_line as line, station, station_name, is_added as unplanned,
    -- In place of a false plan stand the announced times, and the delay is unknown.
    if(has_false_plan, coalesce(arrival_change_time, arrival_planned_time), arrival_planned_time) as planned_arrival,
    if(has_false_plan, null, arrival_change_time) as actual_arrival,
    if(has_false_plan, coalesce(departure_change_time, departure_planned_time), departure_planned_time) as planned_departure,
    if(has_false_plan, null, departure_change_time) as actual_departure,
    is_canceled as cancelled, arrival_is_canceled as arrival_cancelled, departure_is_canceled as departure_cancelled
from calls left join lines using (line, station)
order by ride, due_in, position
