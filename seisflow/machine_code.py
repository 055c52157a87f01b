"""Keeps compiled loops on disk. Numba's own cache misses a change to a callee in another file, and stops the program
where it has no folder to write in.
"""

import getpass
import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from seisflow.sources import with_imports

_PACKAGE = Path(__file__).parent
_LOCK_SECONDS = 10
_HOLD_NO_LOOPS = (_PACKAGE / "__init__.py", Path(__file__))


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


def awaits_compiling(loop: Any, signature: tuple[Any, ...]) -> bool:
    """Whether the loop has a cache, and no code in it for arguments of those types."""
    store = getattr(loop, "_cache", None)
    if not isinstance(store, _Cache) or signature in loop.overloads:
        return False
    return not store.holds(signature, loop.targetctx)


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._callees = _imported_source(Path(function.__code__.co_filename))

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), *self._callees

    def holds(self, signature: Any, context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
        return False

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


@cache
def _imported_source(file: Path) -> tuple[str, ...]:
    """Digests of the package's files from which a loop in this one could take a function or a constant."""
    files = with_imports(
        [file], [_PACKAGE.parent], lambda path: _PACKAGE in path.parents and path not in _HOLD_NO_LOOPS
    )
    others = [other for other in files if other != file and other.name != "__init__.py"]
    return tuple(hashlib.sha256(other.read_bytes()).hexdigest() for other in others)


def _private_temporary_folder() -> Path:
    """A cache is code, so it is used only if nobody else can write to it."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"seisflow-{user}"
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
