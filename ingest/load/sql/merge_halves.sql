-- Give each half row the other half, and drop one row of each pair. Repeated halves become duplicates.
with members as (
    select unnest(arrivals) as id, id as arrival_id, departures[-1] as departure_id from half_pairs
    union all
    select unnest(departures) as id, arrivals[-1], id from half_pairs
)
update staged set
    planned_arrival = a.planned_arrival,
    actual_arrival = a.actual_arrival,
    arrival_delay_s = a.arrival_delay_s,
    arrival_cancelled = coalesce(a.arrival_cancelled, a.cancelled),
    arrival_forecast = coalesce(a.arrival_forecast,
        a.forecast and (a.actual_arrival is not null or a.arrival_delay_s is not null), false),
    planned_departure = d.planned_departure,
    actual_departure = d.actual_departure,
    departure_delay_s = d.departure_delay_s,
    departure_cancelled = coalesce(d.departure_cancelled, d.cancelled),
    departure_forecast = coalesce(d.departure_forecast,
        d.forecast and (d.actual_departure is not null or d.departure_delay_s is not null), false),
    arrival_cause = coalesce(a.arrival_cause, d.arrival_cause),
    departure_cause = coalesce(d.departure_cause, a.departure_cause),
    cancelled = null,
    passes = least(a.passes, d.passes),
    unplanned = greatest(a.unplanned, d.unplanned),
    stands_in_for = coalesce(a.stands_in_for, d.stands_in_for),
    does_not_wait = coalesce(d.does_not_wait, a.does_not_wait),
    stop_sequence = least(a.stop_sequence, d.stop_sequence),
    utc_offset_s = a.utc_offset_s,
    train_number = a.train_number,
    line = coalesce(a.line, d.line),
    direction = coalesce(a.direction, d.direction),
    category = coalesce(a.category, d.category),
    operator = coalesce(a.operator, d.operator),
    planned_platform = coalesce(a.planned_platform, d.planned_platform),
    actual_platform = coalesce(a.actual_platform, d.actual_platform)
from members join staged a on a.rowid = arrival_id join staged d on d.rowid = departure_id
where staged.rowid = members.id;

delete from staged where rowid in (select least(arrivals[-1], departures[-1]) from half_pairs);
