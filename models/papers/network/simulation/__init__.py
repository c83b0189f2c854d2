"""The network in SimPy, to show what each of the paper's assumptions does to the waits."""
