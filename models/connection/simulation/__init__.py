"""The model by simulation."""
