-- A source's calls on some days as the models take them, with times in seconds since 1970.
-- The zeros of an operator without live data are unknown delays.
with silent as (
    select distinct service_date, operator, true as is_silent from core.checks
    where source = $1 and operator is not null and service_date not in (select unnest($3::date[]))
)
select * exclude (source, is_silent) replace (
    epoch_ms(planned_arrival) // 1000 as planned_arrival,
    epoch_ms(planned_departure) // 1000 as planned_departure,
    if(is_silent, null, arrival_delay_s) as arrival_delay_s,
    if(is_silent, null, departure_delay_s) as departure_delay_s
)
from core.calls_as_run left join silent using (service_date, operator)
-- The range lets DuckDB skip the other days without reading them.
where source = $1 and service_date between list_min($2) and list_max($2) and service_date in (select unnest($2));
