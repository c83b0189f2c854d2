"""One module per group of commands. Each imports its work late, so that `--help` stays quick."""
