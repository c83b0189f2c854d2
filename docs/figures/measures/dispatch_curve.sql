select
    coalesce(delay_from_min || ' to ' || delay_to_min, delay_from_min || ' or more') as "First train's delay (min)",
    max(pairs) as "Pairs",
    max(observed_share) as "Changed order",
    max(predicted_share) filter (policy = 'first come first served') as "First come first served",
    max(predicted_share) filter (policy = 'SMD') as "SMD",
    max(predicted_share) filter (policy = 'TAD') as "TAD"
from validation.dispatch_curve
group by delay_from_min, delay_to_min
order by delay_from_min
