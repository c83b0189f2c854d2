"""One query or function per figure. Its columns are the headers of the table."""
