"""The one way that loops are compiled: cached on disk, and free of the GIL so that worker threads run together."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba

from seisflow.machine_code import cached

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # A callee that is not inlined is optimised once in the run that compiles it and twice in the cached copy of its
    # caller, and the two round differently.
    "forceinline": True,
    # Every licence except the two that assume no NaN or infinity, which the engine must be able to catch.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class Loop:
    """Python calls `entry`. Other loops inline a copy, which is quicker to compile: it has no wrapper and no cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.entry = cached(numba.njit(**_OPTIONS)(function))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.entry(*arguments, **named)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def _inlined(self) -> Any:
        return numba.njit(**_OPTIONS, no_cpython_wrapper=True)(self.function)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._inlined)


def compiled(function: Function) -> Function:
    return cast(Function, Loop(function))
