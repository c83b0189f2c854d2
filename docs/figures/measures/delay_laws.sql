select
    any_value(format('{:.3f} ({:.3f} to {:.3f})', skill, skill_low, skill_high)) as "CRPS skill",
    string_agg(format('{:.0f}%', 100 * value), ', ' order by metric) filter (metric <> 'crps')
        as "Arrivals under the 50, 80 and 95% quantiles",
    any_value(verdict) as "Verdict"
from validation.scorecard
where model = 'delay laws'
