-- How the railway ran, and where delay spread.

-- name: daily
select service_date, is_latest, stops, arrivals, delays, 100 * punctual_3min_share as punctual,
    100 * cancelled_share as cancelled, mean_delay_s / 60 as delay
from daily order by service_date;

-- name: totals
select is_latest, min(service_date) as first_day, max(service_date) as last_day, sum(arrivals) as arrivals, sum(delays) as delays,
    100 * sum(delays * punctual_3min_share) / sum(delays) as punctual, 100 * sum(cancellations) / sum(stops) as cancelled,
    sum(delays * mean_delay_s) / sum(delays) / 60 as delay,
    count(*) filter (service_date in (select service_date from core.checks where source = $1)) as flagged_days
from daily group by is_latest order by is_latest desc;

-- name: days_in_figures
select service_date as "Day", stops as "Planned stops", delays as "Measured arrivals",
    100 * punctual_3min_share as "Within 3 min (%)", 100 * punctual_5min_share as "Within 5 min (%)",
    100 * cancelled_share as "Cancelled (%)", mean_delay_s / 60 as "Mean delay (min)"
from daily order by service_date desc;

-- name: knock_on_total
select 100 * sum(knock_on_share) as share, 100 * sum(placebo_share) as placebo, min(scope) as scope, min(hours) as hours,
    min(train_from) as first_day, min(coalesce(test_to, train_to)) as last_day
from validation.hindrance_placebo left join (
    from meta.runs where source = $1 and 'hindrance' in families order by refresh_id desc limit 1
) using (source)
where source = $1 having share is not null;

-- name: knock_on_kinds
select kind, 100 * knock_on_share as share, 100 * placebo_share as placebo
from validation.hindrance_placebo where source = $1 order by share desc, kind;

-- name: placebo
select kind as "Kind", exposures as "Another train in the way", placebo_exposures as "Placebo",
    lost_s as "Lost each time (s)", placebo_lost_s as "Placebo (s)", knock_on_min as "Knock-on (min)", placebo_min as "Placebo (min)"
from validation.hindrance_placebo where source = $1 order by knock_on_min desc, kind;

-- name: worst_places
with kinds as (select station, kind, sum(daily_min) as minutes from held group by all)
select station as "Station code", name_of(station) as "Station", arg_max(kind, (minutes, kind)) as "Mostly",
    round(sum(minutes), 2) as "Min a day"
from kinds group by station having sum(minutes) > 0 order by sum(minutes) desc, station limit 5;

-- name: steadiness
-- How many of the five worst places of the first half of the days are among the ten worst of the second.
with ranks as (
    select station, service_date > (select quantile_disc(distinct service_date, 0.5) from held) as is_late,
        row_number() over (partition by is_late order by sum(daily_min) desc, station) as rank
    from held group by station, is_late
)
select count(*) filter (early.rank <= 5 and late.rank <= 10) as kept, count(*) as places, count(late.rank) as in_both
from (from ranks where not is_late) early left join (from ranks where is_late) late using (station);

-- name: worst_hindrances
-- A pair that met once had an incident; those that meet again come first.
select station as "Station code", name_of(station) as "Station", train_number as "Train", by_train_number as "Held by",
    count(distinct service_date) as "Days", round(sum(daily_min), 2) as "Min a day"
from held group by station, train_number, by_train_number having sum(daily_min) > 0
order by "Days" > 1 desc, sum(daily_min) desc, station, train_number, by_train_number limit 5;

-- name: suggestions
-- In the order of the days that chose them: picking by the gain shown would flatter it.
select suggestion as "Change", round(gain_min, 1) as "Min a day",
    printf('%.1f to %.1f', gain_low_min, gain_high_min) as "95% interval"
from results.suggestions where source = $1 and held order by rank limit 3;

-- name: all_suggestions
select suggestion as "Change", if(held, 'yes', 'no') as "Held", station as "Station code", name_of(station) as "Station", trains as "Trains a day",
    gain_min as "Modelled gain (min a day)", gain_low_min as "from", gain_high_min as "to",
    knock_on_gain_min as "Of it knock-on", judged_days as "Days judged"
from results.suggestions where source = $1 order by rank;

-- name: families
select distinct unnest(families) as family from meta.runs where source = $1 order by 1;

-- name: sheets
-- For each station that gets diagrams, the hour with the most hindrances, where a long wait counts as five minutes.
-- Without any, it is the hour with the most measured calls, and of equal ones the newest.
with calls as (
    select station, service_date, train_number, coalesce(actual_arrival, actual_departure) is not null as is_measured,
        utc_offset_s - epoch(service_date)::bigint as to_clock_s, epoch_ms(coalesce(planned_arrival, planned_departure)) // 1000 as planned_s
    from core.calls where source = $1 and station in (from drawn)
), hindered as (
    select station, service_date, floor((epoch(coalesce(actual_time, planned_time)) + to_clock_s) / 3600)::int as hour,
        neighbour, least(delay_s, 300) * confidence as weight
    from held join (select station, service_date, max(to_clock_s) as to_clock_s from calls group by all) using (station, service_date)
), hours as (
    select station, service_date, hour, sum(weight) as weight, arg_max(neighbour, (weight, neighbour)) as toward,
        0 as measured, 0 as calls
    from hindered group by station, service_date, hour
    union all
    select station, service_date, floor((planned_s + to_clock_s) / 3600)::int, 0, null, count_if(is_measured), count(*) from calls group by all
)
select station, service_date, hour, toward, weight > 0 as is_hindered from hours
qualify row_number() over (partition by station order by weight desc, measured desc, calls desc, service_date desc, hour) = 1
order by station;
