"""Which train goes first? The semi-Markov decision model of Al Ibrahim (2010), and its rivals."""
