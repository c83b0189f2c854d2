"""Trains run through the junction one by one, in SimPy or in a compiled kernel that gives the same times."""
