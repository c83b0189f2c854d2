select '`' || model || '`' as "Model", skill as "Skill",
    format('{:.3f} ({:.3f} to {:.3f})', skill_over_history, skill_over_history_low, skill_over_history_high)
        as "Over history",
    format('{:.2f}', ratio) as "Ratio", format('{:.2f}% of {:,}', 100 * observed, n) as "Conflicts",
    verdict as "Verdict"
from validation.scorecard where question = 'platform conflict' and model <> 'history' and n > 0
order by model desc
