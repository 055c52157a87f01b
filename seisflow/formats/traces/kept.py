"""What an input's headers hold beyond the named ones, kept so that it can reach the output.

None of it travels with the traces. Bytes that are the same on every trace are held here once. If others differ, traces
carry their number in the input as the header `input_trace`, and the writer reads those bytes from the input again.
"""

from dataclasses import dataclass, field

import numpy as np

from seisflow.core.notices import notice
from seisflow.formats.segy import trace_header
from seisflow.formats.segy.file import SegyFile
from seisflow.formats.segy.trace_header import SIZE, Slot
from seisflow.formats.traces.census import Census
from seisflow.formats.traces.trace_file import Numbering, TraceFile

ORIGIN = "input_trace"


def _no_bytes() -> np.ndarray:
    return np.zeros(SIZE, bool)


@dataclass(frozen=True, eq=False)
class Kept:
    """Header bytes here are big-endian. A mask has a flag for each byte of a trace header."""

    text: tuple[str, ...] = ()  # the lines that say something
    binary: bytes = b""  # the fields of the binary header on which all files agree
    numbering: Numbering[SegyFile] | None = None
    count: int = 0
    names: frozenset[str] = frozenset()  # the headers that were read
    places: tuple[Slot, ...] = ()  # those of them that were not at their standard bytes
    scalars: dict[int, int] = field(default_factory=dict)  # the finest at each scalar's byte
    filled: np.ndarray = field(default_factory=_no_bytes)  # mask: not zero on some trace
    unnamed: np.ndarray = field(default_factory=_no_bytes)  # mask: filled, and read as no header
    unknown: np.ndarray = field(default_factory=_no_bytes)  # mask: unnamed, and with no standard meaning in the input
    varying: np.ndarray = field(default_factory=_no_bytes)  # mask: in a field that differs between traces
    shared: np.ndarray = field(default_factory=_no_bytes)  # the bytes of the fields that do not

    @property
    def first(self) -> SegyFile | None:
        return self.numbering.parts[0] if self.numbering else None

    @property
    def needs_origin(self) -> bool:
        return bool((self.unnamed & self.varying).any())

    def trace_headers(self, origins: np.ndarray) -> np.ndarray:
        """The stored header for each value of `input_trace`; for one that is no trace's, only the shared bytes."""
        headers = np.tile(self.shared.astype(np.uint8), (len(origins), 1))
        known = np.flatnonzero((origins >= 1) & (origins <= self.count) & (origins % 1 == 0))
        if self.numbering and len(known):
            traces, places = np.unique(origins[known].astype(np.int64) - 1, return_inverse=True)
            stored = [part.stored_headers(rows) for part, rows, _ in self.numbering.by_file(traces)]
            headers[known] = np.concatenate(stored)[places]
        return headers


def keep(numbering: Numbering[TraceFile], census: Census, names: frozenset[str]) -> Kept:
    first, files = numbering.parts[0], [part for part in numbering.parts if isinstance(part, SegyFile)]
    if any(part.text != first.text for part in files):
        notice("the files' text headers differ: that of the first is the one that is kept")
    if len(files) < len(numbering.parts) or not all(file.slots for file in files):
        return Kept(first.text)
    su = files[0].header is None
    filled, varying = census.highest_bytes > 0, trace_header.whole_fields(census.lowest_bytes < census.highest_bytes)
    unnamed = trace_header.whole_fields(filled) & np.all([file.unnamed for file in files], axis=0)
    if any((file.header is None) != su for file in files):
        unnamed[trace_header.LAST_SU_BYTE :] = False
    return Kept(
        text=first.text,
        binary=_agreed([file.header.fields for file in files if file.header]),
        numbering=Numbering(tuple(files), numbering.firsts, numbering.gaps),
        count=census.counts["traces"],
        names=names,
        places=tuple(slot for slot in files[0].moved if slot.name in names),
        scalars={byte: min(found) for byte, found in census.stored_scalars.items() if found},
        filled=filled,
        unnamed=unnamed,
        unknown=unnamed & np.any([file.unassigned for file in files], axis=0),
        varying=varying,
        shared=np.where(varying, 0, census.highest_bytes).astype(np.uint8),
    )


def _agreed(blocks: list[bytes]) -> bytes:
    """The job, line and reel numbers have four bytes, and the other fields that are kept have two."""
    if not blocks:
        return b""
    words = np.array([np.frombuffer(block, np.uint16) for block in blocks])
    same = (words == words[0]).all(axis=0)
    same[:6] = same[:6].reshape(3, 2).all(axis=1).repeat(2)
    return (words[0] * same).tobytes()
