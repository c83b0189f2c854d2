"""`knockon whatif`: from a file and the published warehouse to the replay's tables. Nothing is stored."""
