"""Finding who held up whom on recorded or replayed days.

`attribution` finds the hindrances in one table of events. `knock_on` joins the results of all batches of
days, and `chains` follows each hindrance back to the delay that began it.
"""
