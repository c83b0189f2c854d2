"""Estimation, models and validation: frames and dataclasses in and out, no files or databases."""
