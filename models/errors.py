"""Failures of a model that its user can mend."""


class ModelError(ValueError):
    """The inputs allow no answer. The message says why and is meant for the user."""
