-- Each paper has two steps: its figures, and today's under the same names.
with

-- Janssen, Tables 7 and 12, with a line's two directions together. Turning lines stand for an assumed 600 s.
janssen_lines (place, part, per_hour, handling_s) as (values
    ('AH', '3000', 4, 333), ('AH', '3100', 4, 345), ('AH', '3200', 2, 360), ('AH', '3600', 4, 243),
    ('AH', '7600', 4, 288), ('AH', '6600', 2, 600), ('AH', '31100', 2, 600), ('AH', '30900', 2, 600),
    ('AH', '7500', 2, 600), ('AH', '30700', 2, 600), ('AH', '20000', 1, 600), ('AH', '100', 2, 132),
    ('AMF', '15800', 4, 74), ('AMF', '11700', 2, 159), ('AMF', '11600', 2, 188), ('AMF', '1700', 2, 132),
    ('AMF', '1600', 2, 130), ('AMF', '5600', 4, 129), ('AMF', '1500', 4, 129), ('AMF', '600', 2, 168),
    ('AMF', '500', 2, 161), ('AMF', '31300', 2, 600), ('AMF', '31400', 2, 600), ('AMF', '2000', 2, 600),
    ('AMF', '200', 1, 119)
),
janssen as (
    select place, coalesce(part, 'all') as part, unnest(['per_hour', 'handling_s']) as quantity,
        unnest([sum(per_hour), weighted_avg(handling_s, per_hour)]) as value
    from janssen_lines group by grouping sets ((place, part), (place))
    union all values ('AH', 'all', 'acceptance_share', 0.46), ('AMF', 'all', 'acceptance_share', 0.69)
),
janssen_today as (
    select source, station as place, if(grouping(line) = 1, 'all', line) as part,
        unnest(['per_hour', 'handling_s', 'acceptance_share']) as quantity,
        unnest([sum(per_hour), weighted_avg(handling_s, per_hour), weighted_avg(acceptance, per_hour)]) as value
    from results.station_lines where station in ('AH', 'AMF')
    group by grouping sets ((source, station, line), (source, station))
),

-- Huisman, Boucherie and van Dijk, Tables 1 to 3, for 1998. The rates include freight, over an assumed 19 hours.
-- The waits are those of intercities.
huisman (place, part, quantity, value) as (values
    ('RTD to UT', 'RTD - GD', 'per_hour', 134 / 19), ('GVC to UT', 'GVC - GD', 'per_hour', 108 / 19),
    ('RTD to UT', 'GD - GDG', 'per_hour', 216 / 19), ('RTD to UT', 'GDG - WD', 'per_hour', 170 / 19),
    ('RTD to UT', 'WD - UT', 'per_hour', 164 / 19),
    ('RTD to UT', 'RTD', 'occupation_s', 330), ('GVC to UT', 'GVC', 'occupation_s', 342),
    ('RTD to UT', 'GD', 'occupation_s', 264), ('RTD to UT', 'GDG', 'occupation_s', 210),
    ('RTD to UT', 'WD', 'occupation_s', 240), ('RTD to UT', 'UT', 'occupation_s', 342),
    ('RTD to UT', 'all', 'modelled_wait_min', 7.6), ('GVC to UT', 'all', 'modelled_wait_min', 6.9),
    ('RTD to UT', 'all', 'observed_wait_min', 5.5), ('GVC to UT', 'all', 'observed_wait_min', 7.3)
),
huisman_today as (
    select source, corridor as place, component as part, unnest(['per_hour', 'occupation_s']) as quantity,
        unnest([per_hour * if(kind = 'section', tracks, 1), occupation_s]) as value
    from results.network_components
    union all
    select source, corridor, 'all', 'modelled_wait_min', if(count(wait_min) = count(*), sum(wait_min), null)
    from results.network_components group by all
    union all
    select source, corridor, 'all', 'observed_wait_min', observed_min
    from validation.network_stations where station = 'UT'
),

-- Al Ibrahim, Appendices B and C: the passenger series at each point. They give no times and no results.
ibrahim_rates (place, per_hour) as (values
    ('UT westwards', 12), ('WD to GDG', 12), ('GD to GDG', 14), ('GDG to WD', 12), ('WD to VTN', 12)
),
ibrahim as (
    select place, 'all' as part, unnest(['per_hour', 'smd_gain_min']) as quantity, unnest([per_hour, null]) as value
    from ibrahim_rates
),
ibrahim_today as (
    select source,
        if(station = 'UT' and to_station in ('UTLR', 'UTT', 'VTN', 'WD'), 'UT westwards', station || ' to ' || to_station)
            as place,
        'all' as part, unnest(['per_hour', 'smd_gain_min']) as quantity, unnest([sum(per_hour), avg(gain_min)]) as value
    from (select source, station, to_station, sum(per_hour) as per_hour from results.dispatch_streams group by all)
    left join (from results.dispatch_policies where policy = 'SMD' and train_type = 'all')
        using (source, station, to_station)
    group by source, place
),

-- Brablec and Štarha, section 5.2.5: Os 5822 and Os 6040. Today's are all connections between those two series.
brablec (place, part, quantity, value) as (values
    ('Nymburk', 'feeder', 'per_hour', null), ('Nymburk', 'feeder', 'handling_s', null),
    ('Nymburk', 'feeder', 'punctual_5min_share', 27 / 32), ('Nymburk', 'all', 'best_limit_min', 10)
),
nymburk as (
    select source, feeder.per_hour, feeder.handling_s, feeder.punctual_5min_share,
        if(does_not_wait, null, best_limit_min) as best_limit_min
    from (select * exclude (line, direction) from results.connection_limits) as limits
    left join (select * rename (line as feeder_line, direction as feeder_direction) from params.lines) as feeder
        using (source, station, feeder_line, feeder_direction)
    where station in ('53214', '532143') and feeder_train similar to '[12]?58\d\d'
        and connecting_train similar to '60\d\d'
),
brablec_today as (
    select source, 'Nymburk' as place, unnest(['feeder', 'feeder', 'feeder', 'all']) as part,
        unnest(['per_hour', 'handling_s', 'punctual_5min_share', 'best_limit_min']) as quantity,
        unnest([avg(per_hour), avg(handling_s), avg(punctual_5min_share), median(best_limit_min)]) as value
    from nymburk group by source
),

published as (
    select 'Janssen 2022' as paper, '2018-2019' as paper_years, * from janssen
    union all select 'Huisman et al. 2002', '1998', * from huisman
    union all select 'Al Ibrahim 2010', null, * from ibrahim
    union all select 'Brablec and Štarha', null, * from brablec
),
today as (from janssen_today union all from huisman_today union all from ibrahim_today union all from brablec_today)

select source, paper, place, part, quantity, published.value::double as paper_value, today.value as today_value,
    paper_years, if(source = 'simulated', 'simulated records', 'records') as today_from
from published
join (select distinct source, place from today) using (place)
left join today using (source, place, part, quantity)
order by source, paper, place, part <> 'all', part, quantity
