"""The one way that loops are compiled: cached on disk, and free of the GIL so that worker threads run together.

Numba is imported only when a loop has to be compiled. `linking` runs those that an earlier run has left.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from seisflow.kernels.arguments import KERNELS, described, kind_of
from seisflow.sources import digest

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
_PREPARING = RLock()  # workers reach a new loop together


class Loop:
    """Other loops inline a copy of it, which is quicker to compile than `entry`: it has no wrapper and no cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self._ready: dict[Any, Callable[..., Any]] = {}
        _note_sources(function.__module__)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if (kinds := kind_of(arguments)) not in self._ready:
            with _PREPARING:
                if kinds not in self._ready:
                    self._ready[kinds] = self._prepared(arguments)
        return self._ready[kinds](*arguments, **named)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def _prepared(self, arguments: Sequence[Any]) -> Callable[..., Any]:
        from seisflow import linking

        if (description := described(self.function, arguments)) is None:
            return self.entry
        return linking.linked(self.function, description) or self.compile(arguments, description)

    def compile(self, arguments: Sequence[Any], description: str) -> Callable[..., Any]:
        """For arguments like these, unless Numba's cache has it, and leave a copy for later runs to link."""
        from seisflow import linking, machine_code

        if (code := machine_code.object_code(self.entry, arguments)) is not None:
            linking.keep(self.function, description, code)
        return self.entry

    @cached_property
    def entry(self) -> Any:
        """Numba's function, which takes arguments of any type."""
        from seisflow.machine_code import cached

        return cached(self._jitted())

    @cached_property
    def _inlined(self) -> Any:
        return self._jitted(no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        return self._inlined._numba_type_

    def _jitted(self, **options: Any) -> Any:
        import numba

        names = self.function.__globals__
        awaited = {name: value for name, value in names.copy().items() if isinstance(value, _Intrinsic)}
        names.update({name: getattr(value.module(), value.name) for name, value in awaited.items()})
        return numba.njit(**_OPTIONS, **options)(self.function)


def compiled(function: Function) -> Function:
    return cast(Function, Loop(function))


def read_only(samples: np.ndarray) -> np.ndarray:
    """A contiguous float32 view that cannot be written to, so that one compiled loop serves for any input."""
    view = np.ascontiguousarray(samples, np.float32).view()
    view.flags.writeable = False
    return view


class _Intrinsic(NamedTuple):
    module: Callable[[], ModuleType]
    name: str


def intrinsics(module: Callable[[], ModuleType], *names: str) -> list[Any]:
    """Stand-ins for functions written in LLVM's language, whose file needs Numba. `module` imports and returns it.

    They give way to the real ones when a loop in a file that has imported them is compiled.
    """
    return [_Intrinsic(module, name) for name in names]


@cache
def _note_sources(module: str) -> None:
    """Read the kernels' files as they are loaded, so that an edit during a run cannot pass for what is running."""
    for name in [module, *filter(lambda name: name.startswith(KERNELS), list(sys.modules))]:
        if (file := getattr(sys.modules.get(name), "__file__", None)) and Path(file).is_file():
            digest(Path(file))
