"""Keeps compiled loops on disk. Numba's own cache misses a change to a callee in another file, and stops the program
where it has no folder to write in, or finds a damaged file.
"""

import getpass
import os
import pickle
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import xxhash
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from seisflow.linking import CHECKSUM_BYTES, ObjectCode, is_tested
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


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file, as a power cut leaves, counts as missing. LLVM would end the process on damaged code."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _dump(self, value: Any) -> bytes:
        data = super()._dump(value)
        return data + xxhash.xxh3_128_digest(data)  # unpickling ignores what follows its end

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        sound = xxhash.xxh3_128_digest(data[:-CHECKSUM_BYTES]) == data[-CHECKSUM_BYTES:]
        return pickle.loads(data) if sound else None


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles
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
