"""The one door to the user's folders. A file appears whole or not at all, and never in place of a person's work.

What may be replaced depends on how the name was chosen:

- A name that the user gave for this very purpose (a seismic output, `--output`) is replaced.
- A name that seisflow chose comes with a test, `is_ours`, of what is there now.
- A text file that a step saves is judged by the project's `Ledger`.

`engine/paths.py` refuses two writers of one path before anything is written.
"""

import errno
import filecmp
import glob
import os
import re
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import xxhash
from filelock import FileLock, Timeout

from seisflow.core.errors import InputError
from seisflow.core.notices import warn

PARTIAL = ".seisflow-partial"

_LEDGER_HEAD = "# seisflow ledger version 1: checksums of the text files that steps have saved\n"
_VALUES_STAMP = re.compile(rb"(?i)seisflow\W+([a-z _]{1,40})\Wversion\W+\d+\W+checksum")
_RETRY_SECONDS = (0.05, 0.2, 0.8)  # on Windows, virus scanners and indexers hold a file for a moment

IsOurs = Callable[[Path], bool]


class NotOurs(InputError):
    """The name is taken by a file that a person made or changed."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is not as seisflow wrote it, so it is left alone: move it, or choose another name")


@dataclass(frozen=True)
class Ledger:
    """What a project's steps have saved. It lists contents, not names, so a project can be moved or copied."""

    path: Path
    earlier: Callable[[], Iterable[str]] = tuple  # checksums of what was saved before there was a ledger

    def holds(self, data: bytes) -> bool:
        return _checksum(data) in self._text()

    def enter(self, data: bytes) -> None:
        if not self.holds(data):
            with self.path.open("a", encoding="utf-8") as file:
                file.write(f"{_checksum(data)}\n")

    def _text(self) -> str:
        if not self.path.exists():
            with atomic(self.path) as temporary:
                temporary.write_text(_LEDGER_HEAD + "".join(f"{line}\n" for line in self.earlier()), "utf-8")
        return self.path.read_text("utf-8", "replace")


_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def saving_for_a_step(ledger: Ledger) -> Iterator[None]:
    """Inside the block, `write_text` leaves a person's file in place and warns of it."""
    token = _ledger.set(ledger)
    try:
        yield
    finally:
        _ledger.reset(token)


def is_as_saved(path: Path) -> bool:
    """In a step's `design` or `publish`: whether the file is just as a step of this project saved it."""
    ledger = _ledger.get()
    return ledger is not None and path.is_file() and ledger.holds(path.read_bytes())


def temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL}")


@contextmanager
def atomic(path: Path, is_ours: IsOurs | None = None) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds.

    Raises NotOurs if a file is there that fails `is_ours`.
    """
    check_replaceable(path, is_ours)
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(path)
    temporary = temporary_name(path)
    try:
        with _lock(temporary):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            _rename(temporary, path)
    finally:
        _discard(temporary)


def check_replaceable(path: Path, is_ours: IsOurs | None) -> None:
    if is_ours is not None and path.exists() and not (path.is_file() and is_ours(path)):
        raise NotOurs(path)


def write_text(path: Path, text: str, is_ours: IsOurs | None = None) -> None:
    """A file that holds this text already is not touched, for a spreadsheet may have it open."""
    data, ledger = text.encode("utf-8", "backslashreplace"), _ledger.get()
    present = path.read_bytes() if path.is_file() else None
    if ledger is not None:
        if present and present != data and not (_stamped_alike(present, data) or ledger.holds(present)):
            warn(str(NotOurs(path)))
            return
        ledger.enter(data)
    if present != data:
        with atomic(path, is_ours) as temporary:
            temporary.write_bytes(data)


def _stamped_alike(present: bytes, new: bytes) -> bool:
    """A file stamped with a checksum of its values is judged by its step, which does not write over an edit, and can
    tell one from a mere saving in a spreadsheet's own layout.
    """
    first, second = (_VALUES_STAMP.search(data.replace(b"\0", b"")) for data in (present, new))  # NULs are UTF-16's
    return bool(first and second and first[1].lower() == second[1].lower())


def _checksum(data: bytes) -> str:
    return f"xxh3-128:{xxhash.xxh3_128_hexdigest(data)}"


def _rename(temporary: Path, path: Path) -> None:
    """Windows refuses to replace a file that any program has open."""
    for seconds in (*_RETRY_SECONDS, None):
        try:
            temporary.replace(path)
            return
        except PermissionError:
            with suppress(OSError):
                if filecmp.cmp(temporary, path, shallow=False):
                    return
            if seconds is None:
                cause = "the file is protected or open in another program; close it and give the same command again"
                raise PermissionError(errno.EACCES, cause, str(path)) from None
            time.sleep(seconds)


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
