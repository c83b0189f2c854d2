"""Predicting the hindrances to expect from a timetable.

A meeting is two planned trains, on one day, of which one may be in the other's way. A pair is a meeting that
repeats from day to day. `meetings` finds the meetings, and `regression` estimates each pair's chance of a
hindrance from the training days. `losses` estimates what a hindrance costs, and `expected` combines the two.

A wait at a station that the train runs through is counted at its next event with a planned time of its own.
"""
