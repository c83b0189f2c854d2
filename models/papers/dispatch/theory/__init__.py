"""A merge as a semi-Markov decision process, solved into a table of who goes first."""
