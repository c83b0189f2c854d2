"""Each planned arrival's chance of a conflict, from the timetable and the training period's delays.

`plan` finds the pairs of trains that follow each other on a track. `laws` gives each pair's chance if
delays were independent, `evidence` adds what such pairs did before, and `calibration` learns from the
training period what all that is worth. `forecast` puts them together.
"""
