"""GTFS timetables, and GTFS-Realtime updates laid over them."""
