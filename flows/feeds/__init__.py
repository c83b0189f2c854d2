"""Getting a source's records: pull files, collect live snapshots, load them, and join sources."""
