"""Delivers modelled shots as a field recorder would: SEG-D revision 1, format 8058."""

import struct

import numpy as np

_BLOCK = 32
_SEISMIC, _TIME_BREAK = 1, 2


def _decimal(value: int, digits: int) -> bytes:
    """Binary-coded decimal; all F if it does not fit, which sends a reader to a wider field."""
    return bytes.fromhex(f"{value:0{digits}d}" if value < 10**digits else "f" * digits)


def _block(fields: dict[int, bytes], size: int = _BLOCK) -> bytes:
    """Fields by their first byte, counting from 1."""
    block = bytearray(size)
    for byte, value in fields.items():
        block[byte - 1 : byte - 1 + len(value)] = value
    return bytes(block)


def shot_record(samples: np.ndarray, dt: float, file_number: int, shotpoint: float) -> bytes:
    """One record: a time-break channel, then `samples` (channels x time) in millivolts. `dt` is in seconds."""
    channels, ns = samples.shape
    sixteenths, length_ms = round(dt * 16e3), round((ns - 1) * dt * 1e3)
    if not 0 < sixteenths < 256 or abs(sixteenths - dt * 16e3) > 1e-6 or channels > 9999:
        raise ValueError("SEG-D needs a sample interval in sixteenths of a millisecond, and at most 9999 channels")
    number, wide_number = _decimal(file_number, 4), file_number.to_bytes(3, "big")
    blocks = [
        _block({1: number, 3: b"\x80\x58", 12: b"\x20", 23: bytes([sixteenths]), 26: b"\x8f\xff\x01\x02"}),
        _block({1: wide_number, 11: b"\x01\x00", 15: length_ms.to_bytes(3, "big"), 19: b"\x02"}),
        _block({1: wide_number, 9: round(shotpoint * 65536).to_bytes(5, "big", signed=True), 14: b"\x01", 19: b"\x03"}),
    ]
    sets = [(_TIME_BREAK, np.eye(1, ns)), (_SEISMIC, samples)]
    for index, (kind, traces) in enumerate(sets, 1):
        span, count = struct.pack(">HH", 0, length_ms // 2), _decimal(len(traces), 4)
        blocks.append(_block({1: bytes([1, index]), 3: span, 9: count, 11: bytes([kind << 4, 3]), 29: b"\x01\x01"}))
    extension = _block({7: b"\x01", 8: ns.to_bytes(3, "big")})
    for index, (_, traces) in enumerate(sets, 1):
        for channel, trace in enumerate(traces.astype(">f4"), 1):
            fields = {1: number, 3: bytes([1, index]), 5: _decimal(channel, 4), 10: b"\x01", 18: wide_number}
            blocks += [_block(fields, 20), extension, trace.tobytes()]
    return b"".join(blocks)
