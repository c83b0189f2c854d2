"""The probability distribution, or law, of each line's arrival delay at each station.

`tails` fits the parametric families, `laws` chooses a family for each line, and `ageing` estimates how fast a
fitted law goes out of date.
"""
