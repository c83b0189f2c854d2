-- Copy a refresh's scorecard rows to the history, and name the verdicts that differ from the last ones.
insert into history.scorecard by name
select runs.refresh_id, scorecard.*
from validation.scorecard join meta.runs using (source, scope)
where runs.refresh_id = $refresh_id and family in families
order by scorecard.rowid;

insert into history.verdict_changes by name
select source, refresh_id, family, question, model, metric, baseline, scope, verdict,
    lag(refresh_id) over same_score as earlier_refresh_id,
    lag(verdict) over same_score as earlier_verdict
from history.scorecard
where metric not like 'coverage%'  -- these rows only repeat the verdict of the model's main score
window same_score as (
    partition by source, family, question, model, metric, baseline, scope, hours order by refresh_id
)
qualify refresh_id = $refresh_id and verdict <> earlier_verdict
order by family, question, model, metric;
