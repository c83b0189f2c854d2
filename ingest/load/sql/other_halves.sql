-- The half rows whose other half is a call of an earlier file.
select count(*) over (), service_date, new.train_number, station
from accepted new join core.calls old using (service_date, run_id, station)
where old.source = $source and old.service_date between $first and $last
    and (new.planned_arrival is null) <> (new.planned_departure is null)
    and (new.planned_arrival is null) = (old.planned_departure is null)
    and (new.planned_departure is null) = (old.planned_arrival is null)
    and coalesce(new.planned_arrival, old.planned_arrival) <= coalesce(new.planned_departure, old.planned_departure)
order by position limit 1;
