"""Statistics that know nothing of railways: grouping, shrinkage, intervals and replications."""
