"""What a changed timetable would do: recorded days run again, with the knock-on worked out anew."""
