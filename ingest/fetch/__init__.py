"""Getting bytes from servers into raw/."""
