"""Who held up whom.

An event happens at the later of its train's own readiness and another train's event plus a separation.
`learn` estimates readiness and separations from the training days. `attribute` splits each recorded loss of
time into the train's own loss and a wait for another train. `predict` says which hindrances to expect from a
timetable.

`nightly` runs the family. It builds the tables with `tables` and `pairs`, and scores the prediction with
`validation`. `stretches` sums the knock-on for the junction and corridor models. docs/background/hindrance.md
has a worked example.
"""
