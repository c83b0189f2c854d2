"""From records and a timetable to what the engines are given."""
