-- Blame against the causes that the feed recorded. A refresh of all stations goes before one of some.

-- name: causes
select recorded_cause, recorded_kind, inferred_kind, sum(cases) as cases, sum(lost_min) as lost_min,
    sum(knock_on_min) as knock_on_min, max(coded_from_s) as coded_from_s, scope
from validation.causes
where source = $1 and scope = (select arg_max(scope, (scope = 'all', rowid)) from validation.causes where source = $1)
group by all order by all;
