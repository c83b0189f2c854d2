-- The places under raw/ whose days are all before a limit. A day's snapshots are one place: their folder.
with feeds as (
    select source, checksum, first_date, last_date, issue_date, max(load_id) as load_id
    from core.timetables join core.files using (source, checksum) group by all
),
-- As the reader chooses: the last one issued by that day, else the first after.
valid_feeds as (
    select source, arg_min(checksum, (issue_date > day, abs(issue_date - day), -load_id)) as checksum
    from feeds join (select $feeds_before::date + step::int as day from range($days_ahead) steps(step))
        on day between first_date and last_date
    group by source, day
),
files as (
    select files.source, files.origin, format, load_id,
        regexp_extract(files.raw_path, '^raw/[^/]+/live/\d{4}-\d\d-\d\d') as day_folder,
        if(day_folder = '', files.raw_path, day_folder) as place,
        coalesce(try_cast(right(day_folder, 10) as date), last_date, loaded_at::date) as last_day,
        case
            when (files.source, files.checksum) in (select (source, checksum) from valid_feeds) then false
            when (files.source, files.checksum) in (select (source, checksum) from feeds) then true
            else coalesce(last_day < $files_before::date, false)
        end as is_expired
    from core.files join core.loads using (load_id)
),
-- A night asks for the newest download again, and would fetch it every time.
newest_downloads as (
    select arg_max(place, (last_day, load_id)) as place from files where origin like 'http%' group by source
)
-- CZPTT's files are also the record of what was fetched, and a station list has no days.
select source, place from files anti join newest_downloads using (place)
group by source, place having bool_and(is_expired and format not in ('czptt', 'stations'))
order by source, place;
