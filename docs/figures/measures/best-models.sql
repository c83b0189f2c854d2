select question as "Question", model as "Best model", skill as "Skill",
    skill_over_history as "Over history", verdict as "Verdict"
from validation.scorecard where is_best and n > 0
order by family, question
