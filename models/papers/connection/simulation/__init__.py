"""A shuttle and its late feeders in SimPy, to compare waiting policies on the same delays."""
