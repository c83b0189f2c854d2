"""Simulated running records for `knockon demo`."""
