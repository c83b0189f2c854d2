"""Rates, handling times, running times and delay laws per line, each tested on later days."""
