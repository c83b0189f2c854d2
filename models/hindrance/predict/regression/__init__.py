"""The timetable model: the chance that one planned train is in another's way, given the usual delays.

A train wants a resource at a planned time, and another train holds it between two planned times. The model
knows nothing more, so it serves for platforms, sections, turns and connections alike. A conflict is a meeting
at which the other train really was in the way.

    slots        numbers the calls that repeat from day to day
    neighbours   finds the trains that follow each other on a track
    tally        counts each pair's meetings and conflicts, one batch of days at a time
    plan         holds the slots and the pairs
    laws         gives each pair's chance of a conflict if the two trains' delays were independent
    evidence     adds features from the timetable and from past conflicts
    calibration  fits a logistic regression on those features
    rates        gives shrunk rates per slot, as for conflicts with a train outside the planned pairs
    forecast     puts these together
"""
