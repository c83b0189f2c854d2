"""The timetable model: the chance that one planned train is in another's way, from the usual delays.

A train wants something at a planned moment, and another holds it between two planned moments. That is all
the model knows, so a platform, a section, a turn and a connection are cases of it.

`slots` numbers the calls that repeat from day to day, `neighbours` finds the trains that follow each other
on a track, `tally` counts such pairs part by part, and `plan` gathers them. `laws` gives each pair's chance
if delays were independent, `evidence` adds what such pairs did before, and `calibration` learns from the
training period what all that is worth. `rates` covers the trains that the plan did not foresee. `forecast`
puts them together.
"""
