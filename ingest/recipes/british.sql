-- National Rail's Historical Service Performance: one row per location of a service
-- Time zone: Europe/London
-- Made from descriptions of the layout, and not tried on a file from National Rail itself.
-- Flatten the replies first: jq -c '.serviceAttributesDetails | del(.locations) + .locations[]' *.json > hsp.jsonl
-- A call with a reason and no actual time is cancelled. A rid is the date and then the train's own number.
with padded as (
    from file union all by name (select null as toc_code, null as late_canc_reason limit 0)
)
select date_of_service as service_date, rid as run_id,
    if(regexp_full_match(rid, '\d{15}'), rid[9:], rid) as train_number, toc_code as operator,
    -- The data name no line, so an operator's services between the same two ends are taken for one.
    concat_ws(' ', toc_code, array_to_string(list_sort([
        max(location) filter (gbtt_pta is null) over service, max(location) filter (gbtt_ptd is null) over service
    ]), '-')) as line,
    location as station,
    gbtt_pta as planned_arrival, actual_ta as actual_arrival,
    gbtt_ptd as planned_departure, actual_td as actual_departure,
    late_canc_reason is not null and actual_ta is null and actual_td is null as cancelled
from (select nullif(columns(*), 'NA') from padded) window service as (partition by rid)
