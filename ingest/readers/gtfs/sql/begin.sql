-- What the static feeds say about the days in hand. `Feed.expand` adds to these tables.
create or replace temp table timetable (
    service_date date, trip_id varchar, train_number varchar, line varchar, category varchar, operator varchar,
    stop_sequence bigint, stop_id varchar, station varchar, platform varchar, passes boolean,
    planned_arrival timestamptz, planned_departure timestamptz, reason varchar, content varchar
);

create or replace temp table feed_days (service_date date, zone varchar);

create or replace temp table feed_stops (service_date date, stop_id varchar, station varchar, platform varchar);

create or replace temp table feed_routes (
    service_date date, route_id varchar, line varchar, category varchar, operator varchar
);

-- The runs of the trips that frequencies.txt repeats.
create or replace temp table repeats (service_date date, run_id varchar, start_s integer, headway_s integer);

-- Such a run is named by its trip and its start, as in t1@08:15:00. So is an update that gives a start time.
create or replace temp macro without_start(id) as regexp_replace(id, '@\d+:\d\d:\d\d$', '');

create or replace temp macro clock_s(text) as if(regexp_full_match(text, '\d{1,3}:[0-5]?\d(:[0-5]?\d)?'), try(
    split_part(text, ':', 1)::integer * 3600 + split_part(text, ':', 2)::integer * 60
    + coalesce(nullif(split_part(text, ':', 3), ''), '0')::integer
), null);

-- Some publishers pad ids with zeros in one file and not in another.
create or replace temp macro unpadded(id) as regexp_replace(id, '^0+(\d)', '\1');
