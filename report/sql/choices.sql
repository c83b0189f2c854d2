-- What a source's part of the report shows in detail.
create or replace temp table names as select station as named_code, name as full_name from core.stations where source = $source;

create or replace temp macro name_of(code) as coalesce((select full_name from names where named_code = code), code);

create or replace temp table detailed as
(select station from params.lines where source = $source group by station order by sum(arrivals) desc, station limit $most)
union
(select station from results.stations where source = $source order by conflicts desc, station limit 10)
union
select station from params.lines
where source = $source and (lower(station) in $named::varchar[] or lower(name_of(station)) in $named::varchar[]);

create or replace temp table shown_connections as
select *, station || ' ' || feeder_train || ' ' || connecting_train as key
from results.connection_limits where source = $source
qualify row_number() over (order by next_train_assumed, gain_passenger_min desc, key) <= $most
    or (station in (from detailed) and row_number() over (partition by station order by next_train_assumed, gain_passenger_min desc, key) = 1);
