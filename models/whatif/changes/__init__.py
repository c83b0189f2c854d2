"""The what-if file, and what its changes do to a timetable."""
