"""The calls as the models take them.

A call is one train at one station on one day. The modules are:

    calls        the columns of the frame, and the `[rules]` settings
    preparation  builds that frame from the warehouse's rows
    unplanned    marks the test days' extra trains and stops
    turns        infers which arriving train leaves again as which other
    periods      splits the days into training and test
    batches      cuts the calls into batches of days or stations
    overrides    the `[[rules.dependency]]` settings
"""
