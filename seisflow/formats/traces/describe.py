"""What a trace file holds, as plain values for a terminal or for JSON."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import STANDARD
from seisflow.core.notices import collecting
from seisflow.formats.seg2.blocks import read_file_block
from seisflow.formats.seg2.file import text_of
from seisflow.formats.segd.blocks import label_size
from seisflow.formats.segy import binary_header, text_header, trace_header
from seisflow.formats.segy.file import SegyFile
from seisflow.formats.segy.shape import frame_su
from seisflow.formats.segy.trace_header import DELAY, INTERVAL, SAMPLES, SCALAR, STANDARD_SLOTS, UNITS, Slot
from seisflow.formats.traces import line_geometry
from seisflow.formats.traces.detect import TITLES, kind_of
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.input import Input, InputSpec, open_input
from seisflow.formats.traces.trace_file import bytes_at, opened, read_headers, spread

_SAMPLED_BYTES = 32 << 20
_SAMPLED_HEADERS = 2000
_STORAGE = {SAMPLES: "samples", INTERVAL: "interval_us", DELAY: "delay_ms", SCALAR: "scalar", UNITS: "units"}


def describe(spec: InputSpec) -> dict[str, Any]:
    """Files that cannot be read are described as far as their headers allow, with the cause under "error"."""
    found: dict[str, Any] = {
        "files": [str(path) for path in spec.path],
        "bytes": sum(path.stat().st_size for path in spec.path),
        "error": None,
    }
    with collecting() as remarks:
        try:
            found |= _contents(open_input(spec))
        except InputError as error:
            found["error"] = str(error)
    culprit = next((path for path in spec.path if (found["error"] or "").startswith(f"{path}:")), spec.path[0])
    with collecting(), suppress(InputError):
        found = _claims(culprit, spec, unread=bool(found["error"])) | found
    return found | {"notices": remarks.notices, "warnings": remarks.warnings, "counts": dict(remarks.counts)}


def _contents(traces: Input) -> dict[str, Any]:
    names = sorted(traces.names, key=lambda name: ([*STANDARD, name].index(name), name))
    ranges: dict[str, dict[str, float]] = {}
    for _, block in traces.header_blocks(names):
        for name, column in block.items():
            known = ranges.setdefault(name, {"first": float(column[0]), "last": 0, "min": np.inf, "max": -np.inf})
            known["last"] = float(column[-1])
            known["min"], known["max"] = min(known["min"], float(column.min())), max(known["max"], float(column.max()))
    headers = traces.columns([name for name in line_geometry.NAMES if name in traces.names])
    first = traces.parts[0]
    return {
        "layout": first.layout(),
        "traces": traces.count,
        "samples": traces.ns,
        "sample_interval_ms": round(traces.dt * 1e3, 9),
        "length_ms": round((traces.ns - 1) * traces.dt * 1e3, 6),
        "stacked": traces.stacked,
        "nmo": traces.nmo,
        "migrated": traces.migrated,
        "facts": traces.facts,
        "headers": ranges,
        "unread_bytes": _unread_bytes(first) if isinstance(first, SegyFile) else {},
        "geometry": line_geometry.measure(headers, binned=traces.stacked or traces.migrated),
        "amplitudes": _amplitudes(traces),
    }


def _amplitudes(traces: Input) -> dict[str, float]:
    gather = traces.read(spread(traces.count, _SAMPLED_BYTES // (4 * traces.ns)))
    return {
        "traces_sampled": len(gather),
        "all_zero": int(np.sum(~gather.live)),
        "min": float(gather.samples.min()),
        "max": float(gather.samples.max()),
        "rms": float(np.sqrt(np.mean(np.square(gather.samples, dtype=np.float64)))),
    }


def _unread_bytes(file: SegyFile) -> dict[str, dict[str, float]]:
    """The four-byte words after byte 180 that hold something and belong to no header: where contractors put theirs."""
    raw = read_headers(file.path, file.framing.starts(spread(file.count, _SAMPLED_HEADERS)), trace_header.SIZE)
    used = {byte for slot in file.slots for byte in (*slot.bytes, slot.scalar_byte)}
    words = (Slot("", byte) for byte in range(trace_header.LAST_SU_BYTE + 1, trace_header.SIZE, 4))
    columns = {str(word.byte): word.stored(raw, file.framing.order) for word in words if not word.bytes & used}
    return {
        byte: {"min": float(column.min()), "max": float(column.max())}
        for byte, column in columns.items()
        if column.any()
    }


def _claims(path: Path, spec: InputSpec, unread: bool) -> dict[str, Any]:
    """The text header; and for a file that could not be read, what its first headers state, unchecked."""
    kind = kind_of(path, spec)
    found: dict[str, Any] = {"layout": {"format": TITLES[kind]}}
    claims: dict[str, Any] = {}
    with opened(path) as file:
        if kind == "segd":
            head = bytes_at(file, 0, 256)
            label = label_size(head)
            found["text_header"] = text_header.decode(head[:label])
            digits = head[label:].hex().upper()
            claims = {"file number": digits[:4], "format code": digits[4:8], "general header block 1": digits[:64]}
        elif kind == "seg2":
            block = read_file_block(file, path)
            found["text_header"] = [f"    {line}" for line in text_of(block.strings)]
            claims = {"byte order": f"{block.order}-endian", "traces": len(block.pointers)}
        elif kind == "su":
            framing = frame_su(file, spec)
            claims = _first_trace(bytes_at(file, 0, trace_header.SIZE), framing.order if framing else "little")
        else:
            header = binary_header.read_file_header(file, path, spec.byte_order)
            found["text_header"] = text_header.decode(bytes_at(file, header.label_bytes, text_header.SIZE))
            start = next(iter(header.trace_starts(file)), header.end)
            claims = {
                "binary header: revision": header.revision,
                "binary header: sample format": SEGY_CODES.get(header.format_code, header.format_code),
                "binary header: samples": header.ns,
                "binary header: interval_us": header.interval_us,
            } | _first_trace(bytes_at(file, start, trace_header.SIZE), header.order)
    return found | ({"claims": claims} if unread else {})


def _first_trace(block: bytes, order: ByteOrder) -> dict[str, Any]:
    raw = np.frombuffer(block.ljust(trace_header.SIZE, b"\0"), np.uint8)[None]
    values = {_STORAGE.get(slot, slot.name): float(slot.stored(raw, order)[0]) for slot in (*_STORAGE, *STANDARD_SLOTS)}
    return {"byte order": f"{order}-endian"} | {f"trace 1: {name}": value for name, value in values.items() if value}
