"""Telling people how things stand: `knockon status`, a run's summary, and alerts."""
