"""Remarks for the user from any layer. Whoever runs the code collects them and says which step they belong to."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Remarks:
    """What some work had to say: each message once, and counts that add up over tasks."""

    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def extend(self, other: "Remarks") -> None:
        self.notices = list(dict.fromkeys(self.notices + other.notices))
        self.warnings = list(dict.fromkeys(self.warnings + other.warnings))
        self.counts.update(other.counts)


_current: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting(remarks: Remarks | None = None) -> Iterator[Remarks]:
    """Gather the remarks that this thread makes inside the block."""
    remarks = Remarks() if remarks is None else remarks
    token = _current.set(remarks)
    try:
        yield remarks
    finally:
        _current.reset(token)


def repeat(remarks: Remarks) -> None:
    """Pass on remarks that were collected elsewhere."""
    if (current := _current.get()) is not None:
        current.extend(remarks)


def notice(message: str) -> None:
    """Say, in one line, what was inferred or chosen."""
    repeat(Remarks(notices=[message]))


def warn(message: str) -> None:
    """Say, in one line, why the result may not be what the user wants."""
    repeat(Remarks(warnings=[message]))


def tally(what: str, count: SupportsInt) -> None:
    """Add to a count over the whole line, such as `tally("spikes removed", 3)`."""
    if int(count):
        repeat(Remarks(counts=Counter({what: int(count)})))
