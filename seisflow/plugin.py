"""What another package needs to add a module. docs/python.md shows how."""

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, RECEIVER, SHOT
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import InputFile, param
from seisflow.core.varying import Varying
from seisflow.modules.base import GatherModule, TraceModule

__all__ = [
    "CDP",
    "RECEIVER",
    "SHOT",
    "Gather",
    "GatherModule",
    "InputError",
    "InputFile",
    "TraceModule",
    "Varying",
    "notice",
    "param",
    "tally",
    "warn",
]
