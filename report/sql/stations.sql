-- Every station has its figures, its lines and its worst pairs. The rest is for the stations in `detailed`.

-- name: stations
select station as key, name_of(station) || if(name_of(station) = station, '', ' (' || station || ')') as label
from ranked order by if(station in (from drawn), rank, null), calls desc, station;

-- name: station_figures
select station as key, station as "Station code", name_of(station) as "Station", latest.stops as "Planned stops",
    round(latest.punctual, 1) as "Within 3 min (%)", round(latest.punctual - earlier.punctual, 1) as "Change (points)",
    round(latest.delay, 1) as "Mean delay (min)", round(latest.cancelled, 1) as "Cancelled (%)",
    round(knock_on_min, 2) as "Knock-on, at least (min a day)"
from ranked left join (from station_periods where is_latest) latest using (station)
left join (from station_periods where not is_latest) earlier using (station)
order by rank;

-- name: station_hindrances
select station as key, train_number as "Train", by_train_number as "Held by", kind as "Kind",
    count(distinct service_date) as "Days", round(avg(delay_s)) as "Lost each time (s)", round(sum(daily_min), 2) as "Min a day"
from held group by station, train_number, by_train_number, kind having sum(daily_min) > 0
qualify row_number() over (partition by station order by "Days" > 1 desc, sum(daily_min) desc, train_number, by_train_number, kind)
    <= if(station in (from detailed), 10, 2)
order by station, "Days" > 1 desc, sum(daily_min) desc, train_number, by_train_number, kind;

-- name: origins
select station as key, line as "Line", round(own_min / days, 1) as "Lost by itself", round(received_min / days, 1) as "Lost to others",
    round(passed_on_min / days, 1) as "Passed on", round(recovered_min / days, 1) as "Made up"
from results.delay_origins where source = $1 and station in (from detailed)
qualify row_number() over (partition by station order by own_min + received_min + passed_on_min desc, line) <= 10
order by station, own_min + received_min + passed_on_min desc, line;

-- name: expected_hindrances
select station as key, train_number as "Train", by_train_number as "Held by", kind as "Kind", buffer_s as "Planned buffer (s)",
    round(100 * chance) as "Chance (%)", round(100 * observed_share) as "Observed (%)", round(expected_min, 2) as "Expected (min a day)"
from results.hindrance_pairs where source = $1 and station in (from detailed)
qualify row_number() over (partition by station order by expected_min * days desc, train_number, by_train_number, kind) <= 8
order by station, expected_min * days desc, train_number, by_train_number, kind;

-- name: lines
select station as key, line as "Line", direction as "Direction", platform as "Platform", arrivals as "Arrivals",
    per_hour as "Trains per hour", round(handling_s)::bigint || if(handling_assumed, ' assumed', '') as "Handling (s)",
    round(mean_delay_s) as "Mean delay (s)",
    round(mean_delay_low_s)::bigint || ' to ' || round(mean_delay_high_s)::bigint as "95% interval (s)",
    round(100 * punctual_3min_share, 1) as "Within 3 min (%)", round(100 * cancelled_share, 1) as "Cancelled (%)"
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
