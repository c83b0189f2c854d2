-- Remove the calls of withdrawn runs and days that this load did not write again.
create or replace temp table withdrawn as
select rowid as id, service_date from core.calls
where source = $source and load_id <> $load_id
    and service_date between (select min(service_date) from staged_withdrawals)
        and (select max(service_date) from staged_withdrawals)
    and (service_date in (select service_date from staged_withdrawals where run_id is null)
        or (service_date, run_id) in (select (service_date, run_id) from staged_withdrawals));

delete from core.calls where rowid in (select id from withdrawn);

select count(*), min(service_date), max(service_date) from withdrawn;
