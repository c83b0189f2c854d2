"""The Czech national timetable: its messages, and the timetable that they add up to."""
