"""Simulated railways whose true waits are known. Nothing here is imported from the models."""
