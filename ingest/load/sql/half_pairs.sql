-- An arrival and a departure on rows of their own are one call if the run is nowhere else between them.
-- A half may be repeated, so each is a list of rows, of which the last counts.
create or replace temp table half_pairs as
with suspects as (
    select service_date, run_id from accepted where planned_arrival is null or planned_departure is null
    group by service_date, run_id, station having min(planned_arrival) <= max(planned_departure)
),
ranked as (
    select service_date, run_id, station, planned, position, planned_arrival is null as departs,
        planned_arrival is null or planned_departure is null as is_half,
        dense_rank() over (partition by service_date, run_id order by planned) as moment
    from accepted semi join suspects using (service_date, run_id)
),
halves as (
    select service_date, run_id, station, planned, departs, moment, list(position order by position) as positions
    from ranked where is_half group by all
)
select service_date, run_id, station, planned as planned_arrival,
    positions as arrivals, lead(positions) over at_station as departures
from halves
window at_station as (partition by service_date, run_id, station order by planned, departs)
qualify not departs and lead(departs) over at_station and lead(moment) over at_station <= moment + 1;

select count(*) from half_pairs;
