"""The `[hindrance]` settings. Those that other families share are `[[rules.dependency]]`."""

from pydantic import Field

from knockon._models.inputs import Input


class Options(Input):
    least_confidence: float = Field(0, ge=0, le=1)
    """Hindrances with less confidence are left out, and their time counts as the train's own."""
