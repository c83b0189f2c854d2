-- The days of a source that do not look like a whole, real day.
with by_operator as (
    select service_date, operator, count(*) as calls,
        count(coalesce(arrival_delay_s, departure_delay_s)) as measured,
        count(*) filter (arrival_delay_s <> 0 or departure_delay_s <> 0) as off_time,
        bit_or(1 << ((epoch_ms(coalesce(planned_arrival, planned_departure)) // 1000 + utc_offset_s) // 3600 % 24 + 24) % 24)
            as hour_bits
    from core.calls where source = $1 group by all
),

days as (
    select service_date, greatest(isodow(service_date), 5) as day_type, sum(calls) as calls,
        sum(measured) as measured, sum(off_time) as off_time, bit_count(bit_or(hour_bits)) as hours
    from by_operator group by all
),

-- Usual is the median of the same kind of day in the previous quarter, or of nearby days when records begin.
compared as (
    select *,
        if(count(*) over earlier >= 3, median(calls) over earlier, median(calls) over around) as usual_calls,
        if(count(*) over earlier >= 3, median(hours) over earlier, median(hours) over around) as usual_hours,
        median(off_time / measured) filter (off_time > 0) over () as usual_off_time_share
    from days
    window
        earlier as (partition by day_type order by service_date
            range between interval 91 days preceding and interval 1 day preceding),
        around as (partition by day_type order by service_date
            range between interval 28 days preceding and interval 28 days following)
),

-- A quiet branch line can be on time all day, so all zeros count only where that is implausible.
zero_days as (
    select service_date, measured from compared
    where off_time = 0 and (measured * usual_off_time_share >= 20 or (usual_off_time_share is null and measured >= 500))
),

silent_operators as (
    select operator from by_operator anti join zero_days using (service_date)
    where operator is not null
    group by operator having sum(off_time) = 0 and sum(measured) >= 500
        and (select sum(off_time) from days) > 0
)

select service_date, if(hours < 0.7 * usual_hours, 'cut-off day', 'fall in calls') as problem, null::varchar as operator,
    printf('%d calls in %d hours; usual are %.0f in %.0f', calls, hours, usual_calls, usual_hours) as detail
from compared
where usual_calls >= 50 and (calls < 0.5 * usual_calls or (hours < 0.7 * usual_hours and calls < 0.8 * usual_calls))
union all
select service_date, 'all delays zero', null, printf('all %d delays are zero', measured) from zero_days
union all
select service_date, 'all delays zero', operator, 'this operator has no delay on any day, so probably no live data'
from by_operator semi join silent_operators using (operator) where measured > 0;
