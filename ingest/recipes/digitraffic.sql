-- Fintraffic's Digitraffic trains: a day's reply as it comes, or flattened to one row per timeTableRow
-- Time zone: Europe/Helsinki
-- Made from descriptions of the layout, and tried on a saved reply of one train, not on a whole day.
with padded as (
    select nullif(columns(*), 'NA') from (
        from file union all by name
        (select null::varchar as timeTableRows, null as operatorShortCode, null as trainType, null as commuterLineID,
            null as cancelled, null as stationShortCode, null::varchar as type, null as trainStopping,
            null as commercialStop, null as commercialTrack, null as scheduledTime, null as liveEstimateTime,
            null as actualTime, null::varchar as causes limit 0)
    )
),
-- A file that is flattened already has a timeTableRow's fields beside its train's.
flat as (
    select *, row_number() over () as place from (
        select departureDate, trainNumber, operatorShortCode, trainType, commuterLineID, cancelled as train_cancelled,
            unnest(if(timeTableRows is null,
                [{type: type, stationShortCode: stationShortCode::varchar, trainStopping: trainStopping::varchar,
                    commercialStop: commercialStop::varchar, commercialTrack: commercialTrack::varchar,
                    cancelled: null::varchar, scheduledTime: scheduledTime::varchar,
                    liveEstimateTime: liveEstimateTime::varchar, actualTime: actualTime::varchar, causes: causes}],
                from_json(timeTableRows, '[{"type": "varchar", "stationShortCode": "varchar", "trainStopping": "varchar",
                    "commercialStop": "varchar", "commercialTrack": "varchar", "cancelled": "varchar",
                    "scheduledTime": "varchar", "liveEstimateTime": "varchar", "actualTime": "varchar",
                    "causes": "varchar"}]')
            ), recursive := true)
        from padded
    )
),
events as (
    select *, upper(type) = 'ARRIVAL' as arrives, coalesce(actualTime, liveEstimateTime) as reported,
        (try_cast(scheduledTime as timestamptz), place) as moment,
        if(try_cast(train_cancelled as boolean), 'true', coalesce(cancelled, train_cancelled::varchar)) as called_off,
        -- Each cause gives its most detailed code, as L201 within L2 within L.
        nullif(array_to_string(list_transform(try_cast(causes as json[]), lambda cause: coalesce(
            nullif(cause ->> 'thirdCategoryCode', ''), nullif(cause ->> 'detailedCategoryCode', ''), cause ->> 'categoryCode'
        )), ','), '') as code
    from flat where upper(type) in ('ARRIVAL', 'DEPARTURE')
)
select departureDate as service_date, trainNumber as train_number, operatorShortCode as operator, trainType as category,
    -- Only commuter trains name a line. For the others, one kind of train between the same two ends is taken for one.
    coalesce(commuterLineID::varchar, concat_ws(' ', trainType, array_to_string(list_sort([
        arg_min(stationShortCode, moment) over train, arg_max(stationShortCode, moment) over train
    ]), '-'))) as line,
    stationShortCode as station, commercialTrack as planned_platform,
    if(arrives, scheduledTime, null) as planned_arrival,
    if(arrives, reported, null) as actual_arrival,
    if(arrives, code, null) as arrival_cause,
    if(arrives, null, scheduledTime) as planned_departure,
    if(arrives, null, reported) as actual_departure,
    if(arrives, null, code) as departure_cause,
    actualTime is null as forecast, called_off as cancelled,
    -- A stop that is not commercial is no passenger stop, but the last one before a part cancellation can be marked so wrongly.
    not try_cast(trainStopping as boolean) or (try_cast(commercialStop as boolean) is false and not (
        arrives and try_cast(called_off as boolean) is not true
        and try_cast(lead(called_off) over (train order by moment) as boolean) is true
    )) as passes
from events window train as (partition by departureDate, trainNumber) order by place
