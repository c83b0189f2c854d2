-- Two lines on a load's calls, the second so that a reader can see whether times and codes came out right.
with calls as (
    select *, coalesce(departure_delay_s, arrival_delay_s) as delay_s,
        if(departure_delay_s is null, coalesce(planned_arrival, planned_departure), planned_departure) as planned
    from core.calls where load_id = $load_id
)
select sentence from (
    select 1 as place,
        format('Calls: {:,}. Trains: {:,}. Stations: {:,}. Days: {}..{}. Calls with a delay: {:,}; with a forecast: {:,}.',
            count(*), count(distinct train_number), count(distinct station), min(service_date), max(service_date),
            count(delay_s), count(*) filter (forecast)) as sentence
    from calls having count(*) > 0
    union all
    (
        select 2, format('Such as train {} at {}, planned for {} local time{}.', train_number, station,
            strftime(planned::timestamp + to_seconds(utc_offset_s), '%Y-%m-%d %H:%M'),
            coalesce(', with a delay of ' || delay_s || ' s', ''))
        from calls order by delay_s is null, delay_s = 0, planned, run_id limit 1
    )
)
order by place;
