"""Connections found in the timetable, a waiting limit for each, and which were really made."""
