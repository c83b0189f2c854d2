"""The scores that all models share."""

from knockon._warehouse.schema import Table

SCORE_KEY = """
    family    VARCHAR  The model family, or estimate.
    question  VARCHAR  What is predicted.
    model     VARCHAR  What predicts it.
    metric    VARCHAR  brier, mse, mae or crps (lower is better), or coverage_NN (best at NN%).
    baseline  VARCHAR  The naive prediction that the model has to beat.
    scope     VARCHAR  all, or the stations to which the refresh was limited.
"""

PERIODS = """
    train_from  DATE     First day of the training period.
    train_to    DATE     Its last day.
    test_from   DATE     First day of the test period.
    test_to     DATE     Its last day.
    hours       VARCHAR  Local hours analysed, end excluded.
    test_days_left_out  INTEGER  Days of the test period that were left out for failing a data check.
"""

DAYS = Table(
    "validation.days",
    "One model's score on one test day. The scorecard sums up these rows.",
    SCORE_KEY
    + """
    service_date    DATE    The test day.
    n               BIGINT  Predictions scored.
    value           DOUBLE  The model's mean score.
    baseline_value  DOUBLE  The baseline's mean score.
    predicted       DOUBLE  Mean prediction.
    observed        DOUBLE  Mean observation.
    """
    + PERIODS
    + """
    history_value   DOUBLE  The mean score of history. Empty for the estimates.
    simpler_value   DOUBLE  The mean score of the simpler model that this one adds to, if any.
    caveat          VARCHAR  What to know before acting on the question's answer.
    """,
)

SCORECARD = Table(
    "validation.scorecard",
    "How well one model answers one question, by one metric. Intervals are 95%, and count each day once.",
    SCORE_KEY
    + """
    value           DOUBLE   The model's score, in the question's unit (squared for mse).
    value_low       DOUBLE   Lower end of its interval.
    value_high      DOUBLE   Upper end of its interval.
    baseline_value  DOUBLE   The baseline's score.
    skill           DOUBLE   1 - value / baseline_value: above 0 beats the baseline.
    skill_low       DOUBLE   Lower end of its interval.
    skill_high      DOUBLE   Upper end of its interval.
    predicted       DOUBLE   Mean prediction.
    observed        DOUBLE   Mean observation.
    ratio           DOUBLE   Predicted divided by observed.
    ratio_low       DOUBLE   Lower end of its interval.
    ratio_high      DOUBLE   Upper end of its interval.
    n               BIGINT   Predictions scored.
    days            INTEGER  Test days with a prediction.
    verdict         VARCHAR  validated, no better than baseline, rejected or too little data.
    reason          VARCHAR  The verdict in words.
    """
    + PERIODS
    + """
    history_value            DOUBLE   The score of history: the same train's training record at that place.
    skill_over_history       DOUBLE   1 - value / history_value. Empty for the estimates.
    skill_over_history_low   DOUBLE   Lower end of its interval.
    skill_over_history_high  DOUBLE   Upper end of its interval.
    judged_ratio             DOUBLE   The ratio that must be within 20% of 1: for brier, the rarer outcome's.
    judged_ratio_low         DOUBLE   Lower end of its interval.
    judged_ratio_high        DOUBLE   Upper end of its interval.
    is_best                  BOOLEAN  The question's best model: by verdict, and then by skill.
    simpler_value            DOUBLE   The score of the simpler model that this one adds to, if any.
    skill_over_simpler       DOUBLE   1 - value / simpler_value.
    skill_over_simpler_low   DOUBLE   Lower end of its interval.
    skill_over_simpler_high  DOUBLE   Upper end of its interval.
    caveat                   VARCHAR  What to know before acting on the question's answer.
    """,
)

NOTES = Table(
    "validation.notes",
    "Something that the latest refresh could not do, assumed, or knows to be biased.",
    """
    family   VARCHAR  The model family that it concerns.
    scope    VARCHAR  all, or the stations to which the refresh was limited.
    kind     VARCHAR  not possible, assumed, bias or failed.
    station  VARCHAR  The station, where it concerns only one.
    note     VARCHAR  What and why.
    """,
)
