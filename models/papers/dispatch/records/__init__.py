"""Merges found in the calls, a decision model for each, and the real changes of order."""
