"""The exact chance that a route is free, and the search for routes that raise it."""
