-- Every station has its lines. The rest is for the stations in `detailed`.

-- name: stations
select station as key, name_of(station) || if(name_of(station) = station, '', ' (' || station || ')') as label
from params.lines where source = $1 group by station
order by station in (from detailed) desc, sum(arrivals + departures) desc, station;

-- name: lines
select station as key, line as "Line", direction as "Direction", platform as "Platform", arrivals as "Arrivals",
    per_hour as "Trains per hour", round(handling_s)::bigint || if(handling_assumed, ' assumed', '') as "Handling (s)",
    round(mean_delay_s) as "Mean delay (s)",
    round(mean_delay_low_s)::bigint || ' to ' || round(mean_delay_high_s)::bigint as "95% interval (s)",
    100 * punctual_3min_share as "Within 3 min (%)", 100 * cancelled_share as "Cancelled (%)"
from params.lines where source = $1
qualify station in (from detailed)
    or row_number() over (order by arrivals + departures desc, station, line, direction) <= 60000
order by station, arrivals + departures desc, line, direction;

-- name: delay_bands
with busiest as (
    select source, station, line, direction, family from params.delays
    where source = $1 and chosen and station in (from detailed)
    qualify row_number() over (partition by station order by arrivals desc, line, direction) <= 6
)
select station as key, left(line, 26) || ' ' || left(direction, 18) || ' (' || family || ')' as line, from_min,
    case when from_min = 0 then '<1' when to_min is null then from_min || '+' else from_min || '-' || to_min end as band,
    100 * observed_share as observed, 100 * fitted_share as fitted
from params.delay_bands join busiest using (source, station, line, direction) order by all;

-- name: occupation
select station as key, track, minute, minute + 5 as until, 100 * coalesce(observed_share, planned_share) as held
from results.station_occupation where source = $1 and station in (from detailed) order by all;

-- name: tracks
select station as key, track, per_hour, 100 * blocking as blocking, 100 * conflicts / nullif(arrivals, 0) as observed
from results.station_tracks where source = $1 and station in (from detailed) order by all;

-- name: pairs
select station as key, train_number as "Train", planned_time as "Due", platform as "Platform",
    holder_train_number as "Held up by", buffer_s as "Planned buffer (s)", days as "Days",
    expected_conflicts as "Expected conflicts", observed_conflicts as "Observed"
from results.station_pairs where source = $1 and rank <= if(station in (from detailed), 8, 2) and expected_conflicts >= 0.05
order by station, rank;

-- name: knock_on
select station as key, line as "Line", direction as "Direction", conflicts as "Conflicts",
    round(conflict_gain_s) as "Delay gained with a conflict (s)", round(other_gain_s) as "without (s)",
    holder_line as "Mostly held by"
from results.station_knock_on where source = $1 and station in (from detailed)
qualify row_number() over (partition by station order by conflicts desc, line, direction) <= 6
order by station, conflicts desc, line, direction;
