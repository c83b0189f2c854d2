"""How a prediction is judged: the scorer, the `history` baseline that it must beat, and the verdicts."""
