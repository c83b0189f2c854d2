-- A source's calls on some days as the models take them, with times in seconds since 1970.
select * exclude (source, load_id, actual_arrival, actual_departure) replace (
    epoch_ms(planned_arrival) // 1000 as planned_arrival,
    epoch_ms(planned_departure) // 1000 as planned_departure
)
from core.calls
where source = ? and service_date in (select unnest(?));
