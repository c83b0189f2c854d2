"""The timetable model for all five kinds of hindrance, reached as `study.prediction`.

`meetings` finds the planned pairs, and `models.timetable` gives their chances from what the training days
made of them. `losses` adds what a hindrance costs, and `expected` joins the two.

A call has two rows here: `2 * call` is its arrival, and the next its departure. A wait at a station that
the train runs through belongs to the row at which it would show.
"""
