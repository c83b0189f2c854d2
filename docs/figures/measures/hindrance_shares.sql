select
    kind as "Kind",
    format('{:,}', exposures) as "Exposures",
    coalesce(format('{:.0f}, {:.0f}', lost_s, placebo_lost_s), '') as "Seconds lost in one: real, placebo",
    format('{:,.0f}', knock_on_min) as "Knock-on (min)",
    format('{:.1f}%', 100 * knock_on_share) as "Share of time lost",
    format('{:.1f}%', 100 * placebo_share) as "Placebo's share"
from validation.hindrance_placebo
order by list_position(['platform', 'headway', 'crossing', 'turn', 'connection'], kind)
