select
    format('{} to {}', min(train_from), max(train_to)) as "Trained on",
    format('{} to {}', min(test_from), max(test_to)) as "Tested on",
    max(days) as "Test days",
    any_value(hours) as "Hours"
from validation.scorecard
where family = 'estimate'
