"""Who held up whom on recorded or replayed days.

`attribution` judges one table of events. `knock_on` joins the results of all batches of days, and `chains`
follows each hindrance back to the delay that began it.
"""
