"""The railway as all models see it. `study.railway` holds its topology, learnt once per study.

The modules are:

    topology      which stations are neighbours, and where lines part
    ways          which stations a train runs through between two calls
    passages      each train at every station of its way, with or without a row in the feed
    events        the same as one row per arrival or departure, for blame, prediction and replay
    uses          the platform tracks and sections that those events take and release
    free_running  the times that trains take when unhindered
    platforms     which tracks a platform's name stands for
    stays         how long each train holds its platform
    connections   the passenger connections in a timetable
"""
