-- Where a train was last seen, it may not have left yet: that departure counts as a forecast.
with last_seen as (
    select service_date, run_id, max(stop_sequence) as place from staged
    where coalesce(actual_arrival, actual_departure) is not null
    group by all
)
update staged set departure_forecast = true from last_seen
where staged.service_date = last_seen.service_date and staged.run_id = last_seen.run_id
    and stop_sequence = place and actual_departure is not null;
