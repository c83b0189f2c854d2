-- The timetable's code for each station in $stations: where most of its latest trains are due at the same time.
-- The codes in $taken are those of other stations.
with seen as (
    select rowid as id, station as given, service_date, train_number, passes as seen_to_pass,
        epoch(planned_arrival) as arrival, epoch(planned_departure) as departure
    from core.calls
    where source = $delays and station in (select unnest($stations::varchar[]))
        and service_date in (select service_date + unnest([-1, 0, 1]) from core.coverage where source = $timetable)
    qualify row_number() over (partition by station order by coalesce(arrival, departure) desc, run_id) <= $sample
),
candidates as (
    select id, given, plan.station, plan.passes <> seen_to_pass as is_unlike, coalesce(
        least(abs(epoch(planned_arrival) - arrival), abs(epoch(planned_departure) - departure)),
        abs(epoch(coalesce(planned_arrival, planned_departure)) - coalesce(arrival, departure))
    ) as gap_s
    from (select *, service_date + unnest([-1, 0, 1]) as near_date from seen) seen
    join core.calls plan on (plan.train_number, plan.service_date) = (seen.train_number, near_date)
    where source = $timetable and plan.station not in (select unnest($taken::varchar[]))
),
-- A feed may show 12:46 for 12:46:30. Within that minute a stop is likelier for a stop, and a passage for a passage.
votes as (
    select given, station, count(*) as trains
    from (select distinct on (id) * from candidates where gap_s < 60 order by is_unlike, gap_s, station) group by all
)
select given, station from votes qualify 2 * trains > sum(trains) over (partition by given) order by given;
