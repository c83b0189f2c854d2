"""The law of each line's arrival delay: its `tails`, the choice among them in `laws`, and their `ageing`."""
