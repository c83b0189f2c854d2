"""The hindrances to expect from a timetable.

`meetings` finds the planned pairs of trains on some days, and `regression` gives each pair's chance from what
such pairs did on the training days. `losses` adds what a hindrance costs, and `expected` joins the two.
A wait at a station that the train runs through belongs to the next event that has a planned time of its own.
"""
