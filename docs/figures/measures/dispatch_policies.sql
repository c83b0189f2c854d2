with given as (
    select policy as model, weighted_avg(brier, pairs) as brier from validation.dispatch_curve group by all
)
select
    model as "Policy",
    format('{:.2f}', ratio) as "Predicted ÷ observed",
    format('{:.3f} ({:.3f} to {:.3f})', skill_over_history, skill_over_history_low, skill_over_history_high)
        as "Skill over history",
    verdict as "Verdict",
    format('{:.4f}', brier) as "Brier score given the delay"
from validation.scorecard left join given using (model)
where family = 'dispatch'
order by skill_over_history desc
