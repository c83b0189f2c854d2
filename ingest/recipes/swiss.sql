-- Swiss Ist-Daten, of opentransportdata.swiss: one row per stop of any vehicle
-- Time zone: Europe/Zurich
-- Made from descriptions of the layout, and not tried on a file from the platform itself.
-- Only trains are kept, and only a time with the status REAL counts as measured. Until 6 May 2018, GESCHAETZT did.
with trains as (
    select *, coalesce(BPUIC, SLOID::varchar) as stop,
        try_cast(regexp_extract(stop, '^ch:1:sloid:(\d+)', 1) as integer) as sloid_number,
        coalesce(try_strptime(BETRIEBSTAG, ['%d.%m.%y', '%d.%m.%Y', '%d/%m/%Y', '%d-%m-%Y']), try_cast(BETRIEBSTAG as timestamp)) as day,
        if(day <= date '2018-05-06', ['REAL', 'GESCHAETZT'], ['REAL']) as measured
    from (from file union all by name (select null as SLOID, null as ZUSATZFAHRT_TF limit 0))
    where lower(PRODUKT_ID) = 'zug'
)
select BETRIEBSTAG as service_date, FAHRT_BEZEICHNER as run_id, LINIEN_ID as train_number,
    BETREIBER_ABK as operator, VERKEHRSMITTEL_TEXT as category,
    -- Several regions have an S1, and a text without a number, such as IC, names no line.
    if(regexp_matches(LINIEN_TEXT, '\d'), concat_ws(' ', BETREIBER_ABK, LINIEN_TEXT), null) as line,
    -- Station 8500001 may also be written with two digits for its platform, as 850000103, or as ch:1:sloid:1.
    coalesce(
        (sloid_number + if(sloid_number < 100000, 8500000, 0))::varchar, regexp_replace(stop, '^(\d{7})\d\d(\.0)?$', '\1')
    ) as station,
    HALTESTELLEN_NAME as station_name,
    ANKUNFTSZEIT as planned_arrival,
    if(AN_PROGNOSE_STATUS = 'UNBEKANNT', null, AN_PROGNOSE) as actual_arrival,
    list_contains(measured, AN_PROGNOSE_STATUS) is not true as arrival_forecast,
    ABFAHRTSZEIT as planned_departure,
    if(AB_PROGNOSE_STATUS = 'UNBEKANNT', null, AB_PROGNOSE) as actual_departure,
    list_contains(measured, AB_PROGNOSE_STATUS) is not true as departure_forecast,
    FAELLT_AUS_TF as cancelled, DURCHFAHRT_TF as passes, ZUSATZFAHRT_TF as unplanned
from trains
