"""Keeps compiled loops on disk. Numba's own cache misses a change to a callee in another file, and stops the program
where it has no folder to write in.
"""

import getpass
import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from seisflow.linking import ObjectCode, is_tested
from seisflow.sources import digest, loop_sources

_LOCK_SECONDS = 10


def cached(loop: Any) -> Any:
    """Give a function from `numba.njit` a cache, if any folder will take one."""
    if not hasattr(loop, "py_func"):  # NUMBA_DISABLE_JIT is set
        return loop
    usual = numba.config.CACHE_DIR
    try:
        loop._cache = _Cache(loop.py_func)
    except RuntimeError:  # the installation and the home folder are both read-only
        with suppress(RuntimeError, OSError, KeyError):
            numba.config.CACHE_DIR = str(_private_temporary_folder())
            loop._cache = _Cache(loop.py_func)
    finally:
        numba.config.CACHE_DIR = usual
    return loop


def awaits_compiling(loop: Any, arguments: Sequence[Any]) -> bool:
    """Whether the loop has a cache, and no code in it for arguments like those."""
    store, signature = getattr(loop, "_cache", None), tuple(map(numba.typeof, arguments))
    if not isinstance(store, _Cache) or signature in loop.overloads:
        return False
    return not store.holds(signature, loop.targetctx)


def object_code(loop: Any, arguments: Sequence[Any]) -> ObjectCode | None:
    """Compile the loop for arguments like those, and return the result if `linking` could run it."""
    if not isinstance(store := getattr(loop, "_cache", None), _Cache):
        return None
    loop.compile(signature := tuple(map(numba.typeof, arguments)))
    if not is_tested(numba.version_info.short) or (stored := store.stored(signature, loop.targetctx)) is None:
        return None
    (_, _, (elf, _)), symbols, environment, _, _, _, _, needs_setting_up, _ = stored
    code = ObjectCode(elf, symbols.llvm_cpython_wrapper_name, symbols.env_name, list(environment.consts))
    return None if needs_setting_up else code


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._sources = [digest(file) for file in loop_sources(Path(function.__code__.co_filename))]

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), *self._sources

    def holds(self, signature: Any, context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
        return False

    def stored(self, signature: Any, context: Any) -> Any:
        """The parts of a `CompileResult`, or None."""
        with suppress(OSError):
            return self._cache_file.load(self._index_key(signature, context.codegen()))
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, for half a second. Finished code needs only the allocator."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        """Two processes that saved at once could give their different signatures the same file."""
        lock = FileLock(Path(self.cache_path) / "saving.lock", timeout=_LOCK_SECONDS)
        with suppress(OSError, NotImplementedError), lock:  # a full disk or quota costs only the next run's time
            super().save_overload(signature, data)


def _private_temporary_folder() -> Path:
    """A cache is code, so it is used only if nobody else can write to it."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"seisflow-{user}"
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
