-- Two operators may use one number on one day. Each then has a run of its own, whose id ends in its name.
-- They are one run if one hands the train over to the other, or if a later file only renames the operator.
create or replace temp table operator_calls as
with calls as (
    select service_date, train_number, operator, station, planned_arrival, planned_departure, null as stored_id
    from staged where reason is null and run_id is null and operator is not null
    union all
    select service_date, train_number, operator, station, planned_arrival, planned_departure, run_id
    from core.calls
    where source = $source and service_date between $first and $last and operator is not null
        and run_id in (concat_ws('-', service_date, train_number), concat_ws('-', service_date, train_number, operator))
)
select *, coalesce(planned_arrival, planned_departure) as planned from calls
semi join (select service_date, train_number from calls group by all having min(operator) <> max(operator))
    using (service_date, train_number);

with parts as (
    select service_date, train_number, operator, max(stored_id) as stored_id,
        min(planned) as first_time, arg_min(station, planned) as origin,
        max(planned) as last_time, arg_max(station, planned) as terminus
    from operator_calls group by all
),
handed_over as (
    select service_date, train_number from (
        select *, origin = lag(terminus) over in_turn and first_time >= lag(last_time) over in_turn
            and epoch(first_time) - epoch(lag(last_time) over in_turn) <= 2 * 3600 as takes_over
        from parts window in_turn as (partition by service_date, train_number order by first_time, last_time)
    ) group by all having bool_and(takes_over)
),
renamed as (
    select service_date, train_number, new.operator, max(old.stored_id) as renamed_id
    from operator_calls new join operator_calls old using (service_date, train_number, station, planned)
    where new.stored_id is null and old.stored_id is not null group by all
),
runs as (
    select service_date, train_number, operator,
        coalesce(stored_id, renamed_id, concat_ws('-', service_date, train_number, operator)) as run_id
    from parts anti join handed_over using (service_date, train_number)
    left join renamed using (service_date, train_number, operator)
)
update staged set run_id = runs.run_id from runs
where staged.run_id is null and staged.service_date = runs.service_date
    and staged.train_number = runs.train_number and staged.operator = runs.operator;
