"""Failures of a command."""

from knockon._ingest.errors import IngestError
from knockon._models.errors import ModelError
from knockon._warehouse.errors import WarehouseError


class UsageError(Exception):
    """An argument, a setting or a scenario is wrong. Exit status 2."""


class RunError(Exception):
    """The work failed, in whole or in part. Exit status 1."""


USER_ERRORS = (UsageError, RunError, IngestError, ModelError, WarehouseError)
"""Errors whose message is meant for the user, and is shown without a traceback."""
