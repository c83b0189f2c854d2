"""The warehouse's own failures."""


class WarehouseError(Exception):
    """The warehouse cannot be opened, changed or published. The message is meant for the user."""
