"""Who held up whom: the tables of what `knock_on` finds, and the timetable model that predicts it."""
