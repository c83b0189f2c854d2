-- The updates to place: those just read, and those whose day a new static feed may settle.
-- Until a timetable places it, an update without a date gets the date of three hours before its time.
create or replace temp table fresh as
select * exclude (moment, planned) replace (
        to_timestamp(actual) as actual, to_timestamp(reported_at) as reported_at,
        try_cast(delay_s as integer) as delay_s,
        coalesce(service_date, timezone($zone, to_timestamp(moment - 3 * 3600))::date) as service_date
    ),
    service_date is null as date_inferred, to_timestamp(coalesce(planned, actual - delay_s)) as planned,
    to_timestamp(moment) as moment
from parsed;

create or replace temp table unsettled as
select rowid as id, * from core.trip_updates where source = $source and date_inferred and service_date in (
    select day + shift from unnest($days::date[]) as asked(day), (values (-1), (0), (1)) as shifts(shift)
);

insert into fresh by name
select * exclude (id, source), -1 as file_number, coalesce(actual, planned, reported_at) as moment from unsettled;

delete from core.trip_updates where rowid in (select id from unsettled);

-- The duplicated trips, which `Feed.expand` adds to the timetable.
create or replace temp table copies as
select distinct on (service_date, copy_id) service_date, without_start(trip_id) as copy_id, copy_of as trip_id,
    train_number as copy_number, clock_s(regexp_extract(trip_id, '[^@]*$')) as copy_start_s
from (
    select service_date, trip_id, copy_of, train_number, reported_at from fresh
    union all
    select service_date, trip_id, copy_of, train_number, reported_at from core.trip_updates where source = $source
) as known
where copy_of is not null order by reported_at desc nulls last;

-- The days whose timetable is needed. An update may be about the day before or after the one that it names.
select service_date + shift from fresh, (values (-2), (-1), (0), (1)) as shifts(shift)
where date_inferred or shift > -2
union
select service_date + unnest([-1, 0, 1]) from (
    select distinct service_date from core.trip_updates
    where source = $source and service_date in (select day + unnest([-1, 0, 1]) from unnest($days::date[]) as asked(day))
);
