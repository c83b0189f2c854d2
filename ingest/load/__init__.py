"""From a reader's staged records into `core`, with a record of every load."""
