select
    question as "Question",
    format('{:.3g}', predicted) as "Simulated",
    format('{:.3g}', observed) as "Observed",
    format('{:.2f}', judged_ratio) as "Ratio",
    skill as "Skill",
    skill_over_history as "Over history",
    verdict as "Verdict"
from validation.scorecard
where family = 'whatif'
order by metric desc
