"""The model fed from running records, and compared with them."""
