"""`knockon.toml`: its keys, and reading it."""
