with supplement as (
    select sum(supplement_min * trains) / sum(observed_min * trains) as share from validation.network_lines
)
select model as "Model",
    format('{:.0f}%', 100 * sum(error_min * arrivals) / sum(observed_min * arrivals)) as "Error",
    format('{:.0f}%', 100 * any_value(share)) as "Supplement, as a share of the waiting"
from validation.network_errors, supplement
group by model order by model
