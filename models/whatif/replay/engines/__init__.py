"""Two engines that run the replay over the arrays of `traffic`.

`processes` is the readable one, in SimPy. `kernel` is the fast one, in numba.
"""
