"""`knockon check`: trying each source on a small piece, and storing nothing."""
