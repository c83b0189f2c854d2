"""The `[estimate]` settings."""

from pydantic import Field

from knockon._models.inputs import Input


class Options(Input):
    free_running_quantile: float = Field(0.05, ge=0, le=0.5)
    """The quantile of a section's running times that counts as unhindered."""
