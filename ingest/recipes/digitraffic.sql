-- Fintraffic's Digitraffic trains: one row per timeTableRow, with its train's fields
-- Time zone: Europe/Helsinki
-- Made from descriptions of the layout, and not tried on a file from Digitraffic itself.
-- Flatten a reply first: jq -c '.[] | del(.timeTableRows) + .timeTableRows[]' trains.json > trains.jsonl
with padded as (
    from file union all by name
    (select null as operatorShortCode, null as trainType, null as commuterLineID, null as commercialTrack,
        null as trainStopping, null as cancelled, null as liveEstimateTime, null as actualTime limit 0)
),
events as (
    select *, upper(type) = 'ARRIVAL' as arrives, nullif(actualTime, 'NA') as measured,
        coalesce(measured, liveEstimateTime) as reported
    from padded where upper(type) in ('ARRIVAL', 'DEPARTURE')
)
select departureDate as service_date, trainNumber as train_number, operatorShortCode as operator,
    trainType as category, commuterLineID as line, stationShortCode as station, commercialTrack as actual_platform,
    if(arrives, scheduledTime, null) as planned_arrival,
    if(arrives, reported, null) as actual_arrival,
    if(arrives, null, scheduledTime) as planned_departure,
    if(arrives, null, reported) as actual_departure,
    measured is null as forecast, not try_cast(trainStopping as boolean) as passes, cancelled
from events
