"""Markov chains for the queues on the three approaches, and the strategies that say who goes next."""
