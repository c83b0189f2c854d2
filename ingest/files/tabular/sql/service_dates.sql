-- Cut each train's calls into runs, and give each run the local date of its first planned time.
-- Half a day without a call always ends a run. A pause of two hours does if the train starts afresh after it.
with calls as (
    select rowid as id, coalesce(run_id, concat_ws(' ', train_number, operator)) as train, station, stop_sequence,
        planned_arrival, planned_departure, epoch_ms(coalesce(planned_arrival, planned_departure)) / 3600000 as hours,
        make_timestamp(epoch_us(coalesce(planned_arrival, planned_departure)) + utc_offset_s::bigint * 1000000) as clock
    from staged where reason is null and coalesce(planned_arrival, planned_departure) is not null
),
pauses as (
    select *, hours - lag(hours) over along as pause_h,
        stop_sequence < lag(stop_sequence) over along as counts_anew,
        planned_arrival is null and lag(planned_departure) over along is null
            and station <> lag(station) over along as follows_terminus,
        hours - lag(hours) over (partition by train, station order by hours) between 20 and 28 as was_here_yesterday
    from calls window along as (partition by train order by hours, stop_sequence, id)
),
starts as (
    select *, pause_h > 12 or (pause_h > 2 and (counts_anew or follows_terminus or (was_here_yesterday
        and pause_h = max(pause_h) over (partition by train order by hours range 23 preceding)))) as starts
    from pauses
),
numbered as (
    select *, count(*) filter (starts) over (partition by train order by hours) as run from starts
),
runs as (
    select train, run, min(clock) as first_clock, first_clock::date as day,
        arg_min_null(planned_arrival, (hours, planned_arrival is not null)) is not null as is_under_way
    from numbered group by train, run
),
-- A file may begin with the small hours of a run from the night before, which is no part of that day's own run.
dated as (
    select train, run, day - coalesce(is_under_way and hour(first_clock) < 6
        and lead(day) over (partition by train order by run) = day, false)::int as day
    from runs
)
update staged set service_date = dated.day from numbered join dated using (train, run) where staged.rowid = id;
