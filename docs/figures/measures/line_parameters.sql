select
    question as "Question",
    format('{:.3f} ({:.3f} to {:.3f})', forecast.skill, forecast.skill_low, forecast.skill_high) as "Skill",
    forecast.verdict as "Verdict",
    mean.skill as "Skill of the plain mean"
from validation.scorecard as forecast join validation.scorecard as mean using (question)
where forecast.model = 'line parameters' and mean.model = 'line mean' and forecast.n > 0
order by question desc
