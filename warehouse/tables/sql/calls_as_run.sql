-- core.calls with each stand-in merged into the cancelled train that it replaces.
-- Example: train 400 is due at 10:05 and cancelled. 300400 stands in for it, is due at 10:25 and comes at 10:26.
-- The result has one row, of train 400, which is not cancelled and is 21 minutes late.
with stand_ins as (
    -- A stand-in whose train has no row that day is an ordinary train.
    select s.rowid as stand_in, s.* from core.calls s
    where s.stands_in_for is not null and exists (
        from core.calls c
        where c.source = s.source and c.service_date = s.service_date and c.train_number = s.stands_in_for
    )
),

candidates as (
    select c.rowid as original, s.stand_in, s.flag, event,
        coalesce(s.actual_platform, s.planned_platform) as platform,
        not if(event = 'arrival', s.arrival_cancelled, s.departure_cancelled) as ran,
        if(event = 'arrival', s.arrival_forecast, s.departure_forecast) as forecast,
        if(event = 'arrival', s.arrival_delay_s, s.departure_delay_s) as own_delay_s,
        if(
            event = 'arrival',
            epoch_ms(s.planned_arrival) - epoch_ms(c.planned_arrival),
            epoch_ms(s.planned_departure) - epoch_ms(c.planned_departure)
        ) // 1000 as planned_later_s
    from stand_ins s
    join core.calls c on c.source = s.source and c.service_date = s.service_date
        and c.train_number = s.stands_in_for and c.station = s.station
    cross join (values ('arrival'), ('departure')) events (event)
    where if(event = 'arrival', c.arrival_cancelled, c.departure_cancelled) and planned_later_s is not null
),

-- A train may call at a station twice, so each cancelled event takes the nearest stand-in, and no stand-in is used twice.
matches as (
    select *, (own_delay_s + planned_later_s)::integer as delay_s
    from (
        from candidates
        qualify row_number() over (partition by event, original order by not ran, abs(planned_later_s), stand_in) = 1
    )
    qualify row_number() over (partition by event, stand_in order by not ran, abs(planned_later_s), original) = 1
),

-- The recorded causes are left out, because the models are checked against them.
merged as (
    select c.* exclude (
        load_id, actual_arrival, actual_departure, forecast, stands_in_for, arrival_cause, departure_cause
    ) replace (
        if(a.ran, a.delay_s, c.arrival_delay_s) as arrival_delay_s,
        if(d.ran, d.delay_s, c.departure_delay_s) as departure_delay_s,
        if(a.ran, a.forecast, c.arrival_forecast) as arrival_forecast,
        if(d.ran, d.forecast, c.departure_forecast) as departure_forecast,
        c.arrival_cancelled and a.ran is null as arrival_cancelled,
        c.departure_cancelled and d.ran is null as departure_cancelled,
        c.cancelled and a.ran is null and d.ran is null as cancelled,
        case when d.ran then d.flag when a.ran then a.flag else c.flag end as flag,
        case when d.ran then d.platform when a.ran then a.platform else c.actual_platform end as actual_platform,
        coalesce(c.unplanned, false) or s.stand_in is not null as unplanned
    )
    from core.calls c
    left join matches a on a.original = c.rowid and a.event = 'arrival' and a.ran
    left join matches d on d.original = c.rowid and d.event = 'departure' and d.ran
    left join stand_ins s on s.stand_in = c.rowid
    anti join matches m on m.stand_in = c.rowid
)

-- A flagged call has no usable delay, unless its only fault is that its times are slightly out of order.
select * exclude (flag) replace (
    case when coalesce(flag in ('leaves before it arrives', 'times go backwards'), true) then arrival_delay_s end as arrival_delay_s,
    case when coalesce(flag in ('leaves before it arrives', 'times go backwards'), true) then departure_delay_s end as departure_delay_s
), not passes and not unplanned as is_planned_stop
from merged
