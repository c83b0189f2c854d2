"""Failures of a command."""

from ingest.errors import IngestError
from models.errors import ModelError
from warehouse.errors import WarehouseError


class UsageError(Exception):
    """An argument, a setting or a scenario is wrong. Exit status 2."""


class RunError(Exception):
    """The work failed, in whole or in part. Exit status 1."""


WORDED = (UsageError, RunError, IngestError, ModelError, WarehouseError)
"""The errors whose message was written for the user."""
