"""A file as a flow names it."""

from typing import Any

from pydantic import model_validator

from seisflow.core.parameters import Parameters


class PathFirst(Parameters):
    """Values of which `path` may stand alone."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"path": value}
