-- name: freshness
select min(service_date) as first_day, max(service_date) as last_day, count(*) as days, sum(calls) as calls,
    weighted_avg(measured_share, calls) as measured_share,
    (select count(distinct service_date) from core.checks where source = $1 and operator is null) as flagged_days,
    (select count(*) from core.rejects where source = $1) as rejected
from core.coverage where source = $1;

-- name: days
select service_date from core.coverage where source = $1 order by 1;

-- name: run
select * exclude (settings, checksums, families, finished_at), strftime(finished_at, '%Y-%m-%d %H:%M UTC') as finished
from meta.runs where source = $1 order by scope = 'all' desc, refresh_id desc limit 1;

-- name: formats
select distinct format from core.loads where source = $1 and status = 'loaded' order by 1;

-- name: coverage
select service_date, calls, coalesce(min(problem), 'passed the checks') as status
from core.coverage left join (from core.checks where operator is null) using (source, service_date)
where source = $1 group by all order by service_date desc limit 400;

-- name: scores
select family, question || if(scope = 'all', '', ' at ' || scope) as question, model, metric, baseline, verdict, reason,
    skill, skill_low, skill_high, predicted, observed, ratio, n
from validation.scorecard where source = $1 and metric not like 'coverage%'
order by list_position(['station', 'junction', 'network', 'connection', 'dispatch', 'estimate'], family), rowid;

-- name: ratios
select question || if(scope = 'all', '', ' at ' || scope) || ': ' || model as label, verdict, ratio,
    if(ratio_low > 0, ratio_low, ratio) as ratio_low, coalesce(ratio_high, ratio) as ratio_high
from validation.scorecard where source = $1 and metric not like 'coverage%' and ratio > 0
order by list_position(['station', 'junction', 'network', 'connection', 'dispatch', 'estimate'], family), rowid;

-- name: quantile_coverage
select replace(metric, 'coverage_', '') || '%' as "Quantile", 100 * value as "Arrivals under it (%)",
    100 * value_low as "from", 100 * value_high as "to", 100 * baseline_value as "Pooled law (%)"
from validation.scorecard where source = $1 and metric like 'coverage%' and n > 0 and scope = 'all' order by 1;

-- name: calibration
-- Arrivals in bands of predicted chance, half a power of ten wide, with Wilson's 95% interval.
with bands as (
    select replace(model, 'p_', '') as model, avg(p) as predicted, avg(conflict::int) as observed, count(*) as n
    from (select conflict, p_loss, p_timetable, p_history from validation.arrivals where source = $1 and conflict is not null)
    unpivot (p for model in (p_loss, p_timetable, p_history))
    group by model, floor(2 * log10(greatest(p, 0.0001))) having n >= 30
)
select model, n, 100 * predicted as predicted, 100 * observed as observed,
    greatest(0, 100 * (observed + 1.92 / n - 1.96 * sqrt(observed * (1 - observed) / n + 0.96 / n / n)) / (1 + 3.84 / n)) as low,
    100 * (observed + 1.92 / n + 1.96 * sqrt(observed * (1 - observed) / n + 0.96 / n / n)) / (1 + 3.84 / n) as high
from bands order by all;

-- name: notes
select kind, family, station, note from validation.notes where source = $1 order by kind <> 'failed', kind, rowid limit 60;

-- name: verdict_changes
select question, model, earlier_verdict, verdict from history.verdict_changes
where source = $1 and metric not like 'coverage%' and refresh_id = (select max(refresh_id) from meta.runs where source = $1)
order by all;

-- name: drift
select name_of(station) as station, line, direction, parameter, earlier, value, count(*) over () as total
from history.drift
where source = $1 and refresh_id = (select max(refresh_id) from meta.runs where source = $1)
order by sqrt(arrivals) * abs(value - earlier) / (abs(value) + abs(earlier)) desc, station, line, direction, parameter
limit 3;

-- name: timetable_changes
select service_date, new_share from history.timetable_changes
where source = $1 and refresh_id = (select max(refresh_id) from meta.runs where source = $1) order by 1;

-- name: refreshes
select count(*) as count from meta.runs where source = $1;

-- name: worst_stations
select station, name_of(station) as name, conflicts, arrivals, conflict_share from results.stations
where source = $1 and conflicts > 0 order by conflicts desc, station limit 5;

-- name: worst_pairs
select station, name_of(station) as name, train_number, holder_train_number, planned_time, platform, buffer_s,
    expected_conflicts, observed_conflicts, days
from results.station_pairs where source = $1
qualify row_number() over (partition by station, line, holder_line order by rank) = 1
order by expected_conflicts desc, station, train_number limit 5;
