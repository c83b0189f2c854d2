-- Copy the parameters that a refresh wrote to the history. An empty list of stations means all.
insert into history.lines by name
select $refresh_id as refresh_id, * from params.lines
where source = $source and (len($stations::varchar[]) = 0 or station in $stations::varchar[]);

insert into history.delays by name
select $refresh_id as refresh_id, * from params.delays
where source = $source and (len($stations::varchar[]) = 0 or station in $stations::varchar[]) and chosen;

insert into history.sections by name
select $refresh_id as refresh_id, * from params.sections
where source = $source and (len($stations::varchar[]) = 0 or station in $stations::varchar[]);
