select question as "Question", model as "Model", n as "Cases", predicted as "Predicted", observed as "Observed",
    skill as "Skill",
    format('{:.3f} ({:.3f} to {:.3f})', skill_over_history, skill_over_history_low, skill_over_history_high)
        as "Over history (95%)",
    verdict as "Verdict"
from validation.scorecard where family = 'network'
order by question, model
