"""Failures of a command."""


class UsageError(Exception):
    """An argument, a setting or a scenario is wrong. Exit status 2."""


class RunError(Exception):
    """The work failed, in whole or in part. Exit status 1."""
