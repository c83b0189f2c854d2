"""What a changed timetable would do: recorded days are run again, with the knock-on worked out anew.

`changes` reads and applies the changes, and `replay` runs the days. `answer` does one what-if, with
`comparison` for its tables and `feasibility` for its warnings. `suggest` searches for changes that would
help. `nightly` runs that search in a refresh, and scores the replay with `validation`.
"""
