"""The ways in which SEG-Y, SU, SEG-D and SEG-2 store a number, converted in bulk."""

import sys
from functools import cache
from typing import Literal

import numpy as np

from seisflow.core.finite import all_finite

ByteOrder = Literal["big", "little"]

SEGY_CODES = {
    1: "ibm",
    2: "int32",
    3: "int16",
    4: "fixed_gain",
    5: "ieee",
    6: "float64",
    7: "int24",
    8: "int8",
    9: "int64",
    10: "uint32",
    11: "uint16",
    12: "uint64",
    15: "uint24",
    16: "uint8",
}
_WIDTHS = {"ibm": 4, "ieee": 4, "fixed_gain": 4, "int24": 3, "uint24": 3}

_CACHED_WORDS = 1 << 15
_WORTH_A_LOOP = 1 << 21  # samples read at once: a look at a few traces need not wait for compiled code
_FEWEST_WITHOUT_ZERO = 500  # distinct values, of which in IEEE data some forty would have that digit 0


@cache
def width(encoding: str) -> int:
    """Bytes in one number."""
    return _WIDTHS.get(encoding) or np.dtype(encoding).itemsize


@cache
def _dtype(name: str, order: ByteOrder) -> np.dtype:
    return np.dtype("float32" if name == "ieee" else name).newbyteorder(">" if order == "big" else "<")


def decode(raw: np.ndarray, encoding: str, order: ByteOrder = "big", dtype: type = np.float32) -> np.ndarray:
    """Numbers from rows of bytes. One too large for the result becomes infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        if encoding == "ibm":
            return _from_ibm(raw.view(_dtype("uint32", order))).astype(dtype, copy=False)
        if encoding == "fixed_gain":
            words = raw.view(_dtype("uint32", order))
            return np.ldexp(words.astype(np.int16).astype(dtype), -(words >> 16 & 0xFF).astype(np.int32))
        if encoding in ("int24", "uint24"):
            words = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
            words[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == "big" else -1]
            return (words.view(">i4" if encoding == "int24" else ">u4")[..., 0] >> 8).astype(dtype)
        return raw.view(_dtype(encoding, order)).astype(dtype)


def decode_into(out: np.ndarray, first: int, records: np.ndarray, encoding: str, order: ByteOrder) -> bool:
    """Decode the samples that end each of the `records` into rows of `out` from `first` on. True if all are finite."""
    if encoding in ("ibm", "ieee") and out.size >= _WORTH_A_LOOP and not records.shape[1] % 4:
        from seisflow.kernels.signal.floats import unpack

        return unpack(records.view(np.uint32), order != sys.byteorder, encoding == "ibm", out, first)
    rows = out[first : first + len(records)]
    rows[:] = decode(records[:, records.shape[1] - out.shape[1] * width(encoding) :], encoding, order)
    return all_finite(rows)


def encode(values: np.ndarray, encoding: str, order: ByteOrder, out: np.ndarray) -> None:
    """Store rows of numbers, which must fit the encoding, in the rows of bytes `out`."""
    if encoding == "ibm":
        words = out.view(_dtype("uint32", order))
        rows = max(_CACHED_WORDS // values.shape[1], 1)
        for first in range(0, len(values), rows):
            words[first : first + rows] = _to_ibm(values[first : first + rows])
    else:
        out.view(_dtype(encoding, order))[:] = values


def _from_ibm(words: np.ndarray) -> np.ndarray:
    """A word with exponent e and whole fraction f is f 2^(4e - 280), and its first byte as an IEEE float is
    g = 2^(2e - 127), with the sign. So the value is f 2^-26 g |g|, of which only the last product can leave the range.
    """
    values = np.empty(words.shape, np.float32)
    rows = max(_CACHED_WORDS // max(words.shape[1], 1), 1)
    for first in range(0, len(words), rows):
        block, out = words[first : first + rows].astype(np.uint32), values[first : first + rows]
        roots = (block & 0xFF000000).view(np.float32)
        block &= 0xFFFFFF
        out[:] = block.view(np.int32)
        out *= 2.0**-26
        out *= roots
        out *= np.abs(roots, out=roots)
    return values


def from_twenty_bits(raw: np.ndarray, order: ByteOrder, shifts: tuple[int, ...], point: int) -> np.ndarray:
    """Groups of five words: four 4-bit powers of two, then four ones' complement numbers.

    `shifts` says where in the first word each power is, and `point` how many of a number's bits are a fraction.
    """
    groups = np.ascontiguousarray(raw).view(_dtype("int16", order)).reshape(len(raw), -1, 5).astype(np.int32)
    numbers, powers = groups[..., 1:], groups[..., :1] >> np.array(shifts, np.int32) & 15
    return np.ldexp((numbers + (numbers < 0)).astype(np.float32), powers - point).reshape(len(raw), -1)


def _to_ibm(values: np.ndarray) -> np.ndarray:
    """Rounded to nearest. A fraction that loses bits has leading zeros, so rounding cannot carry out of it."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    exponent = bits >> 23 & 0xFF
    hexadecimal = (exponent + 133) >> 2
    shift = 4 * hexadecimal - exponent - 130
    fraction = ((bits & 0x7FFFFF | 0x800000) + (np.uint32(1) << shift >> 1)) >> shift
    return (bits & 0x80000000 | hexadecimal << 24 | fraction) * (exponent > 0)


def evident_float(raw: np.ndarray, order: ByteOrder) -> str | None:
    """Whether four-byte samples are "ibm" or "ieee" floats, where their bits show it.

    The first hexadecimal digit of an IBM fraction is never 0. In IEEE data that digit is 0 about as often as it is 8,
    one time in twelve, whereas IBM data that was never normalised has far more zeros than eights.
    """
    words = np.unique(raw.view(_dtype("uint32", order)).astype(np.uint32) & 0x7FFFFFFF)
    words = words[words & 0xFFFFFF != 0]
    digits = np.bincount(words >> 20 & 15, minlength=16)
    if len(np.unique(words >> 24)) < 2:
        return None
    if digits[0] == 0:
        return "ibm" if len(words) >= _FEWEST_WITHOUT_ZERO else None
    return "ieee" if digits[0] >= max(3, 0.02 * len(words)) and digits[0] <= 3 * digits[8] + 6 else None
