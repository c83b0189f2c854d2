"""Scenario files: the examples, solving one, and writing one from a station's records."""
