"""Running recorded days again, under the same timetable or a changed one.

`replay.Replay` is the entry point. The other modules prepare the input of the `engines`:

    plan         a timetable as events, resource uses and planned waits
    own          each recorded train's own losses, apart from its waits for other trains
    borrowing    the own losses of trains that have not run
    pairs        the trains that come near each other on a track
    links        which of those must wait for which, and by what gap
    order        which train enters a section first
    connections  passenger connections, and the limits that a what-if sets on waiting for them
    tracks       single track that has to be assumed
    arrays       all of this as integer arrays

docs/background/replay.md has a worked example.
"""
