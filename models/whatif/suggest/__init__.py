"""Small changes that would help: which are tried (`candidates`), and how the best are found (`search`)."""
