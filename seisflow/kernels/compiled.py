"""The one way that loops are compiled: cached on disk, and free of the GIL so that worker threads run together."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from seisflow.machine_code import cached

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence except the two that assume no NaN or infinity, which the engine must be able to catch.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def compiled(function: Function) -> Function:
    # A callee that is not inlined is optimised once in the run that compiles it and twice in the cached copy of its
    # caller, and the two round differently.
    return cached(numba.njit(nogil=True, forceinline=True, fastmath=_FAST_MATH, error_model="numpy")(function))
