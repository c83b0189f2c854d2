"""Speed and memory, each measured beside its reference in the same run: `make bench`."""
