-- Find the timetabled call that each update is about.
-- An extra train that one snapshot gives as ADDED under its original's id and another as DUPLICATED is the duplicate.
delete from updates using copies
where added and copy_of is null and updates.service_date = copies.service_date
    and without_start(updates.trip_id) = copies.trip_id
    and clock_s(regexp_extract(updates.trip_id, '[^@]*$')) = copy_start_s;

-- An ADDED trip that has a timetabled trip's id and another start is an extra train, and no news of that trip.
create or replace temp table extra_starts as
select service_date, asked.trip_id as given
from (select distinct service_date, trip_id from updates where added and trip_id <> without_start(trip_id)) as asked
join trips using (service_date) join feed_days using (service_date)
where without_start(asked.trip_id) = without_start(trips.trip_id)
    and (service_date, trips.trip_id) not in (select (service_date, copy_id) from copies)
group by all
having not bool_or(
    (epoch(starts)::bigint + zone_offset(starts, zone) - clock_s(regexp_extract(asked.trip_id, '[^@]*$'))) % 86400 = 0
);

-- Otherwise the start time counts only for a repeated trip, whose trains need not start on the dot: each takes the
-- nearest run.
create or replace temp table named_runs as
with asked as (
    select service_date, trip_id as given, without_start(trip_id) as trip,
        clock_s(regexp_extract(trip_id, '[^@]*$')) as start_s
    from (select distinct service_date, trip_id from updates)
    where trip <> trip_id and (service_date, trip_id) not in (select (service_date, given) from extra_starts)
), nearest as (
    select distinct on (asked.service_date, given) asked.service_date, given, trip, run_id, headway_s,
        abs(asked.start_s - repeats.start_s) as gap_s
    from asked left join repeats on (asked.service_date, trip) = (repeats.service_date, without_start(run_id))
    order by gap_s, run_id
)
select service_date, given, case
    when run_id is null then trip
    when gap_s < headway_s and row_number() over (partition by service_date, run_id order by gap_s, given) = 1
        then run_id
    else given
end as run_id
from nearest;

update updates set trip_id = run_id from named_runs
where (updates.service_date, trip_id) = (named_runs.service_date, given);

-- Trip ids drift between static feeds, so an unknown one is looked up by its train number.
create or replace temp table trip_matches as
with asked as (select distinct service_date, trip_id, train_number, added from updates)
select service_date, trip_id, trip_id as run_id from asked join trips using (service_date, trip_id)
union
select service_date, asked.trip_id, trips.trip_id
from (from asked anti join trips using (service_date, trip_id)) as asked join trips using (service_date, train_number)
where not added;

-- A trip whose newest stops are a replacement leaves its timetable. It keeps those stops, and any that it has made.
create or replace temp table replaced as
with newest as (
    select distinct on (service_date, trip_id) service_date, trip_id, replacement, reported_at as replaced_at
    from updates where event <> 'trip' order by reported_at desc nulls last, id desc
)
select distinct on (service_date, trip_id) service_date, trip_id, replaced_at, run_id as replaced_run
from newest left join trip_matches using (service_date, trip_id) where replacement order by run_id;

delete from trip_matches where (service_date, trip_id) in (select (service_date, trip_id) from replaced);

delete from updates using (from updates left join replaced using (service_date, trip_id)) as judged
where updates.id = judged.id and judged.event <> 'trip' and if(
    (judged.service_date, judged.trip_id) in (select (service_date, trip_id) from replaced),
    judged.replacement is not true
        or (judged.reported_at < replaced_at and not coalesce(judged.actual <= judged.reported_at, false)),
    judged.replacement is true
);

create or replace temp table placed as
select updates.* replace (coalesce(exact.station, padded.station, updates.station, updates.stop_id) as station),
    coalesce(exact.platform, padded.platform) as stop_platform, assigned.platform as assigned_platform,
    (updates.service_date, trip_id) in (select (service_date, trip_id) from trip_matches) as is_timetabled,
    updates.service_date in (select service_date from feed_days) as has_feed,
    cancelled or coalesce(epoch(actual), delay_s) is not null as has_value
from updates
left join feed_stops exact on (exact.service_date, exact.stop_id) = (updates.service_date, updates.stop_id)
left join feed_stops padded on (padded.service_date, padded.stop_id) = (updates.service_date, unpadded(updates.stop_id))
left join feed_stops assigned on (assigned.service_date, assigned.stop_id) = (updates.service_date, assigned_stop_id);

-- Where a trip calls twice at a station, the sequence number decides, else the time, else the order.
create or replace temp table matches as
with calls as (
    select *, trip_id as run_id,
        row_number() over (partition by service_date, trip_id, station order by stop_sequence) as visit
    from timetable
    where reason is null and (service_date, trip_id) in (select (service_date, run_id) from trip_matches)
)
select distinct on (id) id, run_id, calls.stop_sequence,
    if(event = 'arrival', planned_arrival, planned_departure) as planned,
    coalesce(assigned_platform, if(unpadded(placed.stop_id) <> unpadded(calls.stop_id), stop_platform, null))
        as other_platform
from placed join trip_matches using (service_date, trip_id) join calls using (service_date, run_id)
where if(placed.station is null or (placed.stop_id = assigned_stop_id and placed.stop_sequence is not null),
    placed.stop_sequence = calls.stop_sequence,
    placed.station = calls.station or unpadded(placed.stop_id) = unpadded(calls.stop_id))
order by if(event = 'arrival', planned_arrival, planned_departure) is null and placed.stop_sequence is null,
    placed.stop_sequence = calls.stop_sequence desc,
    abs(epoch(coalesce(placed.planned, actual)) - epoch(coalesce(planned_arrival, planned_departure))),
    placed.visit <> calls.visit, run_id, calls.stop_sequence;

-- A trip that is in no timetable describes itself. An added one may give times alone: they are then its plan.
create or replace temp table self_described as
select * replace (coalesce(planned, actual) as planned) from placed
where not is_timetabled and station is not null
    and (added or replacement or train_number is not null or not has_feed)
    and (planned is not null or (actual is not null and (added or has_feed)));

-- Without a static feed nothing is rejected: the updates wait in core.trip_updates for one.
insert into staged by name
select file, "row", any_value(json_merge_patch('{}', to_json(update))) as content,
    any_value(case when is_timetabled then 'a stop that the trip does not have'
        when added or replacement then 'no planned time' else 'a trip that the static feed does not have' end) as reason
from (
    select file, file_number, "row", is_timetabled, added, replacement,
        {'trip_id': trip_id, 'service_date': service_date, 'stop_id': stop_id, 'stop_sequence': stop_sequence,
            'time': actual, 'delay_s': delay_s} as update,
        id in (select id from matches union all select id from self_described) or (event = 'trip' and (is_timetabled
            or (service_date, trip_id) in (select (service_date, trip_id) from self_described))) as is_used
    from placed where file is not null and has_feed
)
group by file, file_number, "row" having not bool_or(is_used);

create or replace temp view trip_counts as
with judged as (
    select bool_or(has_feed) as has_feed, bool_or(is_timetabled or added or id in (select id from self_described)) as is_known
    from placed where file is not null group by service_date, trip_id
)
select count(*), count(*) filter (has_feed and not is_known), count(*) filter (not has_feed) from judged;
