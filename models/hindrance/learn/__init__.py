"""Learning from the training days how trains depend on each other.

`learning.learn` runs the stage and returns a `Learnt`. The modules, in the order in which to read them:

    readiness       when a train would have arrived or left if no other train had been in its way
    placebo         the control, in which the other trains have their delays of another day
    links           each event paired with the train that went before it
    separations     the least time between two trains' events, estimated from the links
    tracks          which sections are single track
    waits           which departures wait for their rolling stock (turns) or for a feeder (connections)
    dependencies    the results of the modules above, and how they apply to other days or to a timetable
    finding         the procedure that estimates the dependencies
    suspects        the links in which a train may have waited, and for how long
    confidence      the probability that a suspect really caused the wait
    days            the inputs that these steps share
"""
