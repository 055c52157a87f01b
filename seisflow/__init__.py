"""Raw 2D marine seismic data to a migrated section and a processing report, from one YAML flow."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seisflow.api import SeisflowError, read, run, validate

__version__ = "0.1.0"
__all__ = ["SeisflowError", "read", "run", "validate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name in __all__:
        from seisflow import api

        return getattr(api, name)
    raise AttributeError(f"module 'seisflow' has no attribute {name!r}")
