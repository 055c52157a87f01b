"""The binary file header of SEG-Y."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from seisflow.core.errors import InputError
from seisflow.formats.segy import text_header
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.trace_file import bytes_at, size_of

SIZE = 3600  # with the text header
LABEL_SIZE = 128
STACKED = 4  # a sorting code
_MAX_EXTENDED_TEXTS = 10_000

# name: (first byte, struct code)
FIELDS = {
    "traces_per_ensemble": (3213, "H"),
    "auxiliary_traces": (3215, "H"),
    "interval_us": (3217, "H"),
    "ns": (3221, "H"),
    "format_code": (3225, "H"),
    "fold": (3227, "H"),
    "sorting": (3229, "h"),
    "correlated": (3249, "h"),
    "amplitude_recovery": (3253, "h"),
    "measurement_system": (3255, "h"),
    "polarity": (3257, "h"),
    "extended_traces_per_ensemble": (3261, "i"),
    "extended_ns": (3269, "i"),
    "extended_interval_us": (3273, "d"),
    "extended_fold": (3293, "i"),
    "byte_order_mark": (3297, "i"),
    "major_revision": (3501, "B"),
    "minor_revision": (3502, "B"),
    "fixed_length": (3503, "h"),
    "extended_texts": (3505, "h"),
    "extra_trace_headers": (3507, "H"),  # revision 2.1
    "extra_trace_headers_2_0": (3507, "I"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailers": (3529, "i"),
}
POLARITY_CODES = {"seg_negative": 1, "seg_positive": 2}  # the sign of a rise in pressure

# Every field from byte 3201 on, as struct codes; "s" marks unassigned bytes.
_ALL_FIELDS = "3i24h3i2d3i200s2B2hih2Qi68s"
# First and last bytes of what describes the storage in revision 2, and is never passed on from it or to it.
_WIDE_FIELDS = ((3261, 3280), (3293, 3300))
_FRAMING_FIELDS = ((3501, 3510), (3513, 3532))


@dataclass(frozen=True)
class FileHeader:
    """What the binary header claims."""

    label_bytes: int
    order: ByteOrder
    revision: int
    format_code: int
    ns: int
    interval_us: float
    sorting: int
    feet: bool
    extended_texts: int
    extra_trace_headers: int
    first_trace: int
    traces: int  # zero if it does not say
    trailers: int  # blocks of text after the last trace
    polarity: str | None
    fields: bytes  # its 400 bytes, big-endian, without those that describe the storage in revision 2

    @property
    def end(self) -> int:
        return self.label_bytes + SIZE

    def trailer_start(self, file: BinaryIO, start: int, stride: int) -> int:
        """Where the counts of revision 2 put the end of the traces, if blocks of text follow them; otherwise 0."""
        size = size_of(file)
        stop = size - self.trailers * text_header.SIZE if self.trailers > 0 else start + self.traces * stride
        counted = self.traces * stride == stop - start
        if not (self.trailers and start < stop < size and (size - stop) % text_header.SIZE == 0):
            return 0
        return stop if counted or text_header.is_text(bytes_at(file, stop, text_header.SIZE)) else 0

    def trace_starts(self, file: BinaryIO) -> list[int]:
        """Where the first trace may be, the likeliest first: after the blocks that read as text, or where claimed."""
        texts = 0
        while texts < _MAX_EXTENDED_TEXTS:
            block = bytes_at(file, self.end + texts * text_header.SIZE, text_header.SIZE)
            last = text_header.is_last(block)
            if not last and not text_header.is_text(block):
                break
            texts += 1
            if last:
                break
        starts = [self.end + count * text_header.SIZE for count in (texts, self.extended_texts, 0)]
        return [start for start in dict.fromkeys([*starts, self.first_trace]) if self.end <= start < size_of(file)]


def _unpack(block: bytes, order: ByteOrder) -> dict[str, int]:
    sign = ">" if order == "big" else "<"
    return {name: struct.unpack_from(sign + code, block, byte - 1)[0] for name, (byte, code) in FIELDS.items()}


def stated(fields: bytes) -> dict[str, int]:
    """The values in a `FileHeader.fields`, which may be empty."""
    return _unpack((bytes(text_header.SIZE) + fields).ljust(SIZE, b"\0"), "big")


def _reordered(fields: bytes, order: ByteOrder) -> bytes:
    """To that byte order from big-endian, or the reverse."""
    codes = _ALL_FIELDS.replace("d", "q")
    return fields if order == "big" else struct.pack("<" + codes, *struct.unpack(">" + codes, fields))


def _blanked(fields: bytes, *ranges: tuple[int, int]) -> bytes:
    block = bytearray(fields)
    for first, last in ranges:
        block[first - text_header.SIZE - 1 : last - text_header.SIZE] = bytes(last + 1 - first)
    return bytes(block)


def pack(text: bytes, order: ByteOrder, earlier: bytes, values: dict[str, float]) -> bytes:
    """A file header that has those values, and otherwise the `FileHeader.fields` of an earlier file, if any."""
    fields = earlier.ljust(SIZE - text_header.SIZE, b"\0")
    block = bytearray(text + _reordered(_blanked(fields, *_WIDE_FIELDS * (values["major_revision"] == 2)), order))
    for name, value in values.items():
        byte, code = FIELDS[name]
        struct.pack_into((">" if order == "big" else "<") + code, block, byte - 1, value)
    return bytes(block)


def read_file_header(file: BinaryIO, path: Path, order: ByteOrder | None = None) -> FileHeader:
    block = bytes_at(file, 0, LABEL_SIZE + SIZE)
    if len(block) < SIZE:
        raise InputError(f"{path}: the file has {len(block)} bytes, and a SEG-Y file header alone needs {SIZE}")
    labelled = text_header.decode(block[:LABEL_SIZE])[0][4:6] == "SY"
    orders: tuple[ByteOrder, ...] = (order,) if order else ("big", "little")
    readings = [
        (label, order, _unpack(block[label:], order))
        for label in ((LABEL_SIZE, 0) if labelled else (0, LABEL_SIZE))
        for order in orders
        if len(block) >= label + SIZE
    ]
    # A valid format code settles the byte order, for each is below 256.
    label, order, values = max(readings, key=lambda reading: reading[2]["format_code"] in SEGY_CODES)
    # Some writers store the revision as one two-byte number, so its bytes may be either way round.
    revision = values["major_revision"] or values["minor_revision"]
    if order == "little" and values["minor_revision"] == 2:
        revision = 2
    ns, interval, extra = values["ns"], float(values["interval_us"]), 0
    fields = _reordered(block[label + text_header.SIZE : label + SIZE], order)
    if revision == 2:
        ns = values["extended_ns"] if values["extended_ns"] > 0 else ns
        interval = values["extended_interval_us"] if 0.1 <= values["extended_interval_us"] <= 1e7 else interval
        extra = values["extra_trace_headers"] or values["extra_trace_headers_2_0"]
    else:
        values |= {"first_trace": 0, "traces": 0, "trailers": 0}
    return FileHeader(
        label_bytes=label,
        order=order,
        revision=revision if revision <= 2 else 0,
        format_code=values["format_code"],
        ns=ns,
        interval_us=interval,
        sorting=values["sorting"],
        feet=values["measurement_system"] == 2,
        extended_texts=values["extended_texts"],
        extra_trace_headers=extra,
        first_trace=values["first_trace"],
        traces=values["traces"],
        trailers=values["trailers"],
        polarity={code: name for name, code in POLARITY_CODES.items()}.get(values["polarity"]),
        fields=_blanked(fields, *_FRAMING_FIELDS, *_WIDE_FIELDS * (revision == 2)),
    )
