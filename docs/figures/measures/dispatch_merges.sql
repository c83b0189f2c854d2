select
    count(*) as "Merges",
    format('{:.0f} ({:.0f} to {:.0f})', median(margin_s), min(margin_s), max(margin_s)) as "Median margin, s (range)",
    avg(gain_min) as "SMD's modelled gain (min a train)",
    count(*) filter (gain_low_min > 0) as "Merges where its interval is above 0"
from results.dispatch_policies left join results.dispatch_habits using (station, to_station)
where policy = 'SMD' and train_type = 'all'
