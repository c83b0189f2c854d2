"""The timetable model for all five kinds of hindrance, reached as `study.prediction`.

`meetings` finds the planned pairs and `record` says what the training days made of them. Both go to
`models.timetable`, which gives the chances. `losses` adds what a hindrance costs, and `expected` joins them.

A call has two rows here: `2 * call` is its arrival, and the next its departure. A wait at a station that
the train runs through belongs to the row at which it would show.
"""
