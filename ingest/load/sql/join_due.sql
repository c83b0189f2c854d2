-- Feeds turn their day at different hours, so a day also depends on the days beside it.
with days as (
    select source, service_date, count(*) as calls, sum(load_id) as loads from core.calls
    where source in ($timetable, $delays) group by all
),
present as (
    select service_date + shift as service_date,
        md5($settings || string_agg(days::varchar order by source, days.service_date)) as inputs
    from days, (values (-1), (0), (1)) shifts(shift)
    group by 1 having bool_or(source = $delays)
)
select service_date, present.inputs
from present full join (from core.joins where source = $joined) joined using (service_date)
where present.inputs is distinct from joined.inputs
order by service_date;
