select
    count(*) filter (track = 'single') as "Single",
    count(*) filter (track = 'double') as "Double",
    count(*) filter (track = 'unknown') as "Unknown"
from params.dependencies
where kind = 'crossing' and station < neighbour
