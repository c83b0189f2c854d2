"""Who held up whom.

An event happens at the later of its train's own readiness and another train's event plus a separation.
`learn` finds both from the training days. `attribute` splits each recorded loss of time between the two.
`predict` says which hindrances to expect from a timetable. The modules here turn all that into tables.
"""
