-- Each distinct stop order among the runs without a direction, the most common first.
-- Runs are grouped by a fingerprint, so that only one run per group is spelled out. It is hashed twice,
-- since one hash of two columns would give a run and its reverse the same fingerprint.
-- What was added on the day names no direction: extra stops are left out, and extra trains come last.
create or replace temp table run_shapes as
select service_date, run_id, line, bool_and(unplanned or stands_in_for is not null) as is_extra,
    bit_xor(hash(hash(station, stop_sequence))) as shape
from completed where direction is null group by all;

with examples as (
    select line, shape, count(*) filter (not is_extra) as runs,
        unnest(min({'is_extra': is_extra, 'service_date': service_date, 'run_id': run_id}))
    from run_shapes group by line, shape
)
select line, shape, list(station order by stop_sequence, planned) as stations
from completed join examples using (service_date, run_id, line)
where is_extra or not unplanned
group by line, shape, runs
order by runs * len(stations) desc, line, stations;
