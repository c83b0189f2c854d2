-- Give each fresh update its day, and keep the newest update of every event in core.trip_updates.
create or replace temp table trips as
select service_date, trip_id, train_number,
    min(coalesce(planned_departure, planned_arrival)) as starts, max(coalesce(planned_arrival, planned_departure)) as ends
from timetable group by all;

-- An update without a start date is about the run of its trip that is nearest in time.
update fresh set service_date = nearest.service_date
from (
    with asked as (select distinct trip_id, train_number, moment from fresh where date_inferred),
    runs as (
        select asked.trip_id, moment, service_date, starts, ends from asked
        join trips on without_start(asked.trip_id) = without_start(trips.trip_id)
        union all
        select asked.trip_id, moment, service_date, starts, ends from asked join trips using (train_number)
    )
    select distinct on (trip_id, moment) trip_id, moment, service_date,
        greatest(epoch(starts) - epoch(moment), epoch(moment) - epoch(ends), 0) as distance_s
    from runs where distance_s <= 12 * 3600 order by distance_s, service_date
) as nearest
where date_inferred and (fresh.trip_id, fresh.moment) = (nearest.trip_id, nearest.moment);

create or replace temp table rebuilt_days as
select service_date from fresh
union select service_date from unsettled
union select unnest($days::date[]);

-- An update without a value, as for a station already passed, does not wipe out an earlier value.
create or replace temp table updates as
select *, row_number() over (order by file_number, "row", event) as id
from (
    select * exclude (source), -2 as file_number from core.trip_updates
    where source = $source and service_date in (from rebuilt_days)
    union all by name
    select * exclude (moment) from fresh
)
qualify row_number() over (
    partition by service_date, trip_id, stop_id, stop_sequence, visit, event, epoch_ms(planned) // 600000
    order by cancelled or event = 'trip' or coalesce(epoch(actual), delay_s) is not null desc,
        reported_at desc nulls last, file_number desc, "row" desc
) = 1;

delete from core.trip_updates where source = $source and service_date in (from rebuilt_days);

insert into core.trip_updates by name
select * exclude (id, file, file_number, "row"), $source as source from updates order by service_date, id;
