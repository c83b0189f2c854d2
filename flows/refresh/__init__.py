"""A refresh: check the data, plan, read the calls, run the `stages`, and write the results."""
