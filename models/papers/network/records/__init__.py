"""Finds the corridors in the calls, measures their stations and sections, and scores the predicted waits."""
