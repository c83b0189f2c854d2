-- Swiss Ist-Daten, of opentransportdata.swiss: one row per stop of any vehicle
-- Time zone: Europe/Zurich
-- Made from descriptions of the layout, and not tried on a file from the platform itself.
-- Only trains are kept, and only a time with the status REAL counts as measured.
select BETRIEBSTAG as service_date, FAHRT_BEZEICHNER as run_id, LINIEN_ID as train_number,
    BETREIBER_ABK as operator, VERKEHRSMITTEL_TEXT as category,
    -- Several regions have an S1, and a text without a number, such as IC, names no line.
    if(regexp_matches(LINIEN_TEXT, '\d'), concat_ws(' ', BETREIBER_ABK, LINIEN_TEXT), null) as line,
    BPUIC as station, HALTESTELLEN_NAME as station_name,
    ANKUNFTSZEIT as planned_arrival,
    if(AN_PROGNOSE_STATUS = 'UNBEKANNT', null, AN_PROGNOSE) as actual_arrival,
    AN_PROGNOSE_STATUS is distinct from 'REAL' as arrival_forecast,
    ABFAHRTSZEIT as planned_departure,
    if(AB_PROGNOSE_STATUS = 'UNBEKANNT', null, AB_PROGNOSE) as actual_departure,
    AB_PROGNOSE_STATUS is distinct from 'REAL' as departure_forecast,
    FAELLT_AUS_TF as cancelled, DURCHFAHRT_TF as passes
from file where lower(PRODUKT_ID) = 'zug'
