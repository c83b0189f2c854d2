"""Statistics that the families share: shrinkage, delay laws, intervals and replications."""
