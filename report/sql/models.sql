-- name: junctions
select station as key, name_of(station) || ': ' || name_of(trunk) || ' (A) to ' || name_of(branch_b) || ' (B) and '
    || name_of(branch_c) || ' (C)' as label
from results.junction_sites where source = $1 order by per_hour desc, station;

-- name: junction_queues
select station as key, if(layout = 'at-grade', 'at grade', 'with a fly-over') as layout, approach, trains,
    100 * probability as share
from results.junction_queues where source = $1 and trains between 1 and 5 order by all;

-- name: junction_waits
select station as key, approach as "Approach", name_of(from_station) as "From", any_value(per_hour) as "Trains per hour",
    max(wait_min) filter (layout = 'at-grade') as "Wait at grade (min)",
    max(wait_min) filter (layout <> 'at-grade') as "With a fly-over (min)",
    any_value(observed_min) as "Time really lost (min)", any_value(supplement_min) as "= supplement (min)",
    any_value(delay_min) as "+ delay (min)"
from results.junction_approaches left join validation.junction_approaches using (source, station, approach, from_station)
where source = $1 group by all order by all;

-- name: junction_capacity
select station as key, capacity.layout as "Layout",
    printf('%g', limit_value) || if(limit_on = 'queue', ' trains waiting', ' min mean wait') as "Limit",
    capacity_per_hour as "Capacity (trains per hour)", 100 * used_share as "Used (%)", assumed as "Assumed inputs"
from results.junction_capacity capacity join results.junction_sites using (source, station)
where source = $1 order by station, limit_on, capacity.layout;

-- name: corridors
select corridor as key, name_of(arg_min(station, position)) || ' to ' || name_of(arg_max(station, position)) as label
from results.network_stations where source = $1 group by corridor order by count(*) desc, min(rowid);

-- name: corridor_waits
select corridor as key, position, name_of(station) as station, series, minutes
from (
    select corridor, position, station, predicted_min as "exponential model", corrected_min as "corrected model",
        observed_min as "observed", supplement_min as "timetable supplement"
    from validation.network_stations where source = $1
) unpivot (minutes for series in (columns(* exclude (corridor, position, station))))
order by all;

-- name: bottlenecks
select corridor as key, component as "Component", kind as "Kind", wait_min as "Mean wait (min)",
    100 * share as "Share of all waiting (%)", overloaded_at_factor as "Overloaded at this factor on traffic"
from results.network_bottlenecks where source = $1 and rank <= 5 order by corridor, rank;

-- name: connections
select key, name_of(station) || ' ' || departure_time || ': ' || feeder_train || ' to ' || connecting_train as label
from shown_connections order by next_train_assumed, gain_passenger_min desc, key;

-- name: connection_sweep
select key, limit_min, -sweep.gain_passenger_min as change, -sweep.gain_high_passenger_min as low,
    -sweep.gain_low_passenger_min as high, as_good_as_best
from results.connection_sweep sweep join shown_connections using (source, station, feeder_train, connecting_train)
order by key, limit_min;

-- name: connection_limits
select key, transfer_min as "Planned transfer (min)", round(next_train_min)::int || if(next_train_assumed, ' assumed', '') as "Next train (min)",
    best_limit_min as "Best limit (min)", printf('%g to %g', best_limit_low_min, best_limit_high_min) as "As good (min)",
    break_even_ratio as "Break-even: changing per on-board passenger",
    printf('%g changing, %g on board', transferring, on_board) || if(passengers_assumed, ' (assumed)', '') as "Passengers",
    if(delays_assumed, 'assumed', 'measured') as "Feeder delays", 100 * observed_missed_share as "Really missed (%)"
from shown_connections order by key;

-- name: merges
select station || ' ' || to_station as key, name_of(station) || ' toward ' || name_of(to_station) as label
from results.dispatch_streams where source = $1 group by station, to_station order by sum(trains) desc, key;

-- name: dispatch_streams
select station || ' ' || to_station as key, track as "Track", name_of(from_station) as "From", train_type as "Type",
    categories as "Trains", per_hour as "Per hour", assumed_speed_kmh as "Assumed speed (km/h)"
from results.dispatch_streams where source = $1 order by all;

-- name: dispatch_rules
select station || ' ' || to_station as key, track_1 as "Track 1", track_2 as "Track 2", track_3 as "Track 3",
    track_4 as "Track 4", condition as "Condition", if(goes_track = 0, 'none', goes || ' on track ' || goes_track) as "Goes"
from results.dispatch_rules where source = $1 and rule <= 300 order by station, to_station, rule;

-- name: dispatch_policies
select station || ' ' || to_station as key, policy, mean_delay_min as delay, mean_delay_low_min as low,
    mean_delay_high_min as high, 100 * punctual_3min_share as punctual
from results.dispatch_policies where source = $1 and train_type = 'all' order by all;

-- name: order_changes
with curve as (from validation.dispatch_curve where source = $1 and policy <> 'history' and pairs >= 10)
select delay_from_min, policy as series, 100 * predicted_share as share from curve
union all
select delay_from_min, 'observed', 100 * any_value(observed_share) from curve group by delay_from_min
order by all;

-- name: papers
select paper as "Paper", place as "Place", quantity as "Quantity", paper_value as "In the paper", paper_years as "Its years",
    today_value as "In these records"
from results.papers where source = $1 and part = 'all' and paper_value is not null and today_value is not null order by all;
