-- What the static feeds say about the days in hand. `Feed.expand` adds to all three.
create or replace temp table timetable (
    service_date date, trip_id varchar, train_number varchar, line varchar, category varchar, operator varchar,
    stop_sequence bigint, stop_id varchar, station varchar, platform varchar, passes boolean,
    planned_arrival timestamptz, planned_departure timestamptz, reason varchar, content varchar
);

create or replace temp table feed_days (service_date date, zone varchar);

create or replace temp table feed_stops (service_date date, stop_id varchar, station varchar, platform varchar);

-- Some publishers pad ids with zeros in one file and not in another.
create or replace temp macro unpadded(id) as regexp_replace(id, '^0+(\d)', '\1');
