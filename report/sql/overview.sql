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
-- A recipe is known by the title with which its query begins.
select distinct concat(format, ' ' || regexp_extract(options ->> 'query', '^\s*-- (Fintraffic|Infrabel|Swiss|Deutsche Bahn)', 1)).trim()
from core.loads where source = $1 and status = 'loaded' order by 1;

-- name: coverage
select service_date, calls, coalesce(min(problem), 'passed the checks') as status
from core.coverage left join (from core.checks where operator is null) using (source, service_date)
where source = $1 group by all order by service_date desc limit 400;

-- name: verdicts
select question, model, verdict, skill, skill_over_history, coalesce(judged_ratio, ratio) as ratio, caveat,
    is_best is null and family <> 'estimate' as is_old
from scored order by place;

-- name: scores
select question as key, model as "Model", verdict as "Verdict", predicted as "Predicted", observed as "Observed",
    skill_over_history as "Skill over history", skill_interval(skill_over_history_low, skill_over_history_high) as "Its interval",
    baseline as "Baseline", skill as "Skill over that", skill_interval(skill_low, skill_high) as "Interval",
    n as "Cases", reason as "Why"
from scored order by place;

-- name: ratios
-- A yes-or-no question is judged on its rarer outcome.
with judged as (
    select place, question || ': ' || model as label, verdict, coalesce(judged_ratio, ratio) as middle,
        coalesce(judged_ratio_low, ratio_low) as low, coalesce(judged_ratio_high, ratio_high) as high
    from scored
)
select label, verdict, middle as ratio, if(low > 0, low, middle) as ratio_low, coalesce(high, middle) as ratio_high
from judged where middle > 0 order by place;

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
