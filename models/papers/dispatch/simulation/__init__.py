"""Trains run through junctions in SimPy, to compare dispatching policies on the same delays."""
