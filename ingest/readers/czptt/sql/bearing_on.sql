-- The stored messages that a load needs: those for the days that it adds, or that its own messages may change.
create or replace temp table message_index as
select position, path_id, is_cancellation, first_date, last_date, position > $old_count as is_new,
    -- A file that is named by its month's folder has one address on the portal, where it can be revised.
    regexp_matches(file, '^\d{4}-\d\d[/_]') and position < max(position) over (partition by file, path_id) as is_revised,
    is_cancellation and not ends_with(content, ',null]') as has_section
from core.path_messages where source = $source;

-- A new issue of a path, or a revision, also changes the days of what it replaces.
create or replace temp table open_days as
with spans as (
    select distinct first_date, last_date from message_index
    where is_new or ((is_revised or not is_cancellation) and path_id in (
        select path_id from message_index where is_new and not is_cancellation
        union all select path_id from message_index where is_revised
            and path_id in (select path_id from message_index where is_new)
    ))
)
select unnest($added::date[]) as day
union
select day from unnest($loaded::date[]) as loaded(day) semi join spans on day between first_date and last_date;

-- Every issue of a path comes along, since the newest may have other days. A new section is checked against its path.
with needed as (
    select position, path_id from message_index semi join open_days on day between first_date and last_date
    union
    select position, path_id from message_index where is_new and has_section
)
select file, is_new, is_revised, path_id, is_cancellation, content
from message_index join (select position, file, content from core.path_messages where source = $source) using (position)
where position in (select position from needed) or (not is_cancellation and path_id in (select path_id from needed))
    or (is_new and path_id in (select path_id from needed semi join (from message_index where is_revised) using (position)))
order by position;
