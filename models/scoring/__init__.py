"""How a prediction is judged.

`scorer` turns predictions into daily scores and a scorecard, `history` is the baseline that every model must
beat, and `verdicts` turns a row of the scorecard into a verdict.
"""
