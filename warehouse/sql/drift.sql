-- The parameters whose interval no longer overlaps an earlier one.
-- Two nights in a row share nearly all their days, so a real change never shows between them. Each
-- parameter is therefore compared with every recent refresh since its drift was last named.
insert into history.drift by name
with recent as (
    select refresh_id from meta.runs
    where source = $source and hours = $hours and 'estimate' in families
    order by refresh_id desc limit 90
),
estimates as not materialized (
    from (from history.lines semi join recent using (refresh_id))
    unpivot ((value, low, high) for parameter in (
        (per_hour, per_hour_low, per_hour_high) as per_hour,
        (handling_s, handling_low_s, handling_high_s) as handling_s,
        (mean_delay_s, mean_delay_low_s, mean_delay_high_s) as mean_delay_s,
        (late_share, late_share_low, late_share_high) as late_share
    ))
),
last_named as (
    select station, line, direction, parameter, max(refresh_id) as named_id
    from history.drift semi join recent using (refresh_id)
    group by all
),
latest as (
    select estimates.*, coalesce(named_id, 0) as named_id
    from estimates left join last_named using (station, line, direction, parameter)
    where refresh_id = $refresh_id
)
select latest.source, latest.refresh_id, station, line, direction, parameter, latest.arrivals,
    latest.value, latest.low as value_low, latest.high as value_high,
    past.refresh_id as earlier_refresh_id,
    past.value as earlier, past.low as earlier_low, past.high as earlier_high
from latest join estimates as past using (station, line, direction, parameter)
where past.refresh_id between named_id and latest.refresh_id - 1
    -- The margin keeps rounding from counting where an interval has no width.
    and (latest.low > past.high + 1e-6 or latest.high < past.low - 1e-6)
qualify row_number() over (partition by station, line, direction, parameter order by past.refresh_id desc) = 1
order by station, line, direction, parameter;
