"""Finds the junctions in the calls, measures their traffic, and scores the waits against the time lost."""
