"""Failures of pulling and reading."""


class IngestError(Exception):
    """A file cannot be pulled or read. The message names the cause and is meant for the user."""
