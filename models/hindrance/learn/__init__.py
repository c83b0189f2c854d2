"""What is learnt from the training days. `learning.learn` is the stage, and gives a `Learnt`.

`readiness` is when a train would have gone by itself. `links` pairs it with the train before it, in the
records and under a `placebo`. From those pairs come the `separations`, the single `tracks` and the planned
`waits`, which together are the `dependencies`. `suspects` and `confidence` judge each possible wait.
"""
