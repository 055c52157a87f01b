"""Writing a file so that it appears whole or not at all."""

import glob
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

PARTIAL = ".seisflow-partial"


def temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL}")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(path)
    temporary = temporary_name(path)
    try:
        with _lock(temporary):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        _discard(temporary)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def _lock(temporary: Path) -> FileLock:
    return FileLock(f"{temporary}.lock", timeout=0)


def _discard(temporary: Path) -> None:
    temporary.unlink(missing_ok=True)
    Path(f"{temporary}.lock").unlink(missing_ok=True)


def _remove_abandoned(path: Path) -> None:
    """Delete what killed runs left of this file. A writer that is still alive holds its lock."""
    for lock in path.parent.glob(f".{glob.escape(path.name)}.*{PARTIAL}.lock"):
        temporary = lock.with_suffix("")
        try:
            with _lock(temporary):
                pass
        except Timeout:
            continue
        _discard(temporary)
