select question as "Question", skill as "Skill",
    format('{:.3f} ({:.3f} to {:.3f})', skill_over_history, skill_over_history_low, skill_over_history_high)
        as "Over history",
    format('{:.2f}', ratio) as "Ratio", round(n * observed)::bigint as "Observed", verdict as "Verdict"
from validation.scorecard where family = 'hindrance' and n * observed >= 10
order by question
