"""Trace files compressed with gzip.

Deflate can only be read from its start, and a flow reads headers several times and traces in any order. So each process
expands such a file once, into the system's temporary folder, and its threads read that copy.
"""

import atexit
import gzip
import secrets
import shutil
import tempfile
import threading
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from seisflow.core.errors import InputError

SUFFIX = ".gz"
_MAGIC = b"\x1f\x8b\x08"
_PREFIX = "seisflow-expanded-"
_CHUNK = 1 << 20
_IDLE_S = 300  # a copy unread for this long makes way for a new one, and is expanded again if it is wanted

_copies: dict[tuple[Path, int, int], tuple[Path, float]] = {}  # by path, size and time: the copy, and its last use
_one_at_a_time = threading.Lock()


def plain_suffix(path: Path) -> str:
    """In lower case, and that of the content: .sgy for LINE.SGY.gz."""
    return (path.with_suffix("") if path.suffix.lower() == SUFFIX else path).suffix.lower()


def open_plain(path: Path) -> BinaryIO:
    """The file, or its expanded copy, without a buffer."""
    file = path.open("rb", buffering=0)
    if not _is_gzip(file, path):
        file.seek(0)
        return file
    file.close()
    status = path.stat()
    key = path, status.st_size, status.st_mtime_ns
    with _one_at_a_time:
        copy = _copies[key][0] if key in _copies and _copies[key][0].exists() else _expanded(path)
        _copies[key] = copy, time.monotonic()
        return copy.open("rb", buffering=0)


def _is_gzip(file: BinaryIO, path: Path) -> bool:
    """A trace number can begin like gzip, so without the suffix the start has to expand as well."""
    if file.read(len(_MAGIC)) != _MAGIC:
        return False
    try:
        return path.suffix.lower() == SUFFIX or bool(zlib.decompressobj(31).decompress(_MAGIC + file.read(1 << 16), 99))
    except zlib.error:
        return False


def _expanded(path: Path) -> Path:
    for key, (idle, used) in list(_copies.items()):
        if key[0] == path or time.monotonic() - used > _IDLE_S:
            del _copies[key]
            with suppress(OSError):
                idle.unlink()
    copy, done = Path(tempfile.gettempdir()), 0
    try:
        copy = _folder() / secrets.token_hex(8)
        with gzip.open(path) as source, copy.open("wb") as target:
            while chunk := source.read(_CHUNK):
                done += target.write(chunk)
        return copy
    except EOFError:
        cause = "the gzip file is cut short: copy or download it again"
    except (zlib.error, gzip.BadGzipFile) as error:
        cause = f"the gzip file is damaged, after about {done:,} bytes of its content ({error})"
    except OSError as error:
        cause = f"cannot expand it into {tempfile.gettempdir()}: {error.strerror}; TMPDIR names another folder"
    with suppress(OSError):
        copy.unlink()
    raise InputError(f"{path}: {cause}")


@cache
def _folder() -> Path:
    """This process's own. Its lock is held for life, so one whose lock is free was left by a killed process."""
    root = Path(tempfile.gettempdir())
    for other in root.glob(f"{_PREFIX}*.lock"):
        with suppress(OSError):  # which a lock that is held raises too
            _remove(_locked(other))
    lock = _locked(root / f"{_PREFIX}{secrets.token_hex(8)}.lock")
    atexit.register(_remove, lock)
    folder = Path(lock.lock_file).with_suffix("")
    folder.mkdir(mode=0o700)
    return folder


def _locked(path: Path) -> FileLock:
    lock = FileLock(path, timeout=0, thread_local=False)
    lock.acquire()
    return lock


def _remove(lock: FileLock) -> None:
    shutil.rmtree(Path(lock.lock_file).with_suffix(""), ignore_errors=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
