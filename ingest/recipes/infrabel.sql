-- Infrabel's raw punctuality data: one row per measuring point, each time with a date column of its own
-- Time zone: Europe/Brussels
-- Made from descriptions of the layout, and not tried on a file from Infrabel itself.
-- The stop codes D and P run through. The files list no cancelled train and no platform.
with padded as (
    select nullif(columns(*), 'NA') from (
        from file union all by name
        (select null as RELATION, null as TRAIN_SERV, null as THOP1_COD,
            null as PLANNED_DATE_ARR, null as PLANNED_TIME_ARR, null as REAL_DATE_ARR, null as REAL_TIME_ARR,
            null as PLANNED_DATE_DEP, null as PLANNED_TIME_DEP, null as REAL_DATE_DEP, null as REAL_TIME_DEP limit 0)
    )
)
select DATDEP as service_date, TRAIN_NO as train_number, TRAIN_SERV as operator,
    -- L, P and EXTRA without a number name no line. The category is the letters of IC 03 or S1-2.
    if(regexp_matches(RELATION, '\d'), RELATION, null) as line, regexp_extract(RELATION, '^\pL+') as category,
    PTCAR_LG_NM_NL as station, THOP1_COD in ('D', 'P') as passes,
    concat(PLANNED_DATE_ARR, ' ') || PLANNED_TIME_ARR as planned_arrival,
    concat(REAL_DATE_ARR, ' ') || REAL_TIME_ARR as actual_arrival,
    concat(PLANNED_DATE_DEP, ' ') || PLANNED_TIME_DEP as planned_departure,
    concat(REAL_DATE_DEP, ' ') || REAL_TIME_DEP as actual_departure
from padded
