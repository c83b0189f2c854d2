"""The replay over plain arrays: `processes` in SimPy, to be read, and `kernel` in numba, to be quick."""
