"""Trains that block each other in a station (Janssen 2022)."""
