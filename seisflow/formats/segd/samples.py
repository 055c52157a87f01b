"""The demultiplexed sample formats of SEG-D, by their codes."""

from functools import cache

import numpy as np

from seisflow.formats.traces import encodings

# code: (name, bits in a sample). Those that begin with 9, from revision 3.1, are little-endian.
FORMATS = {
    "8015": ("20-bit float", 20),
    "8022": ("8-bit quaternary float", 8),
    "8024": ("16-bit quaternary float", 16),
    "8036": ("int24", 24),
    "8038": ("int32", 32),
    "8042": ("8-bit hexadecimal float", 8),
    "8044": ("16-bit hexadecimal float", 16),
    "8048": ("ibm", 32),
    "8058": ("ieee", 32),
    "8080": ("float64", 64),
    "9036": ("int24", 24),
    "9038": ("int32", 32),
    "9058": ("ieee", 32),
    "9080": ("float64", 64),
}
MULTIPLEXED = ("0015", "0022", "0024", "0036", "0038", "0042", "0044", "0048", "0058")


def size(code: str, ns: int) -> int:
    """Bytes in that many samples."""
    return -(-ns // 4) * 10 if code == "8015" else ns * FORMATS[code][1] // 8


def decode(raw: np.ndarray, code: str, ns: int) -> np.ndarray:
    name, bits = FORMATS[code]
    if code == "8015":
        return np.ascontiguousarray(encodings.from_twenty_bits(raw, "big", shifts=(12, 8, 4, 0), point=15)[:, :ns])
    if bits <= 16:
        return _short_floats(bits, "quaternary" in name).take(raw.view(f">u{bits // 8}"))
    return encodings.decode(raw, name, "little" if code.startswith("9") else "big")


@cache
def _short_floats(bits: int, quaternary: bool) -> np.ndarray:
    """The value of every word, which holds a sign, an exponent and a fraction.

    A quaternary word has a 3-bit power of 4 and a ones' complement fraction; a hexadecimal one has a 2-bit power of 16
    and a fraction that is always positive.
    """
    base, exponent_bits = (4.0, 3) if quaternary else (16.0, 2)
    words, places = np.arange(1 << bits), bits - 1 - exponent_bits
    negative, exponents = words >> (bits - 1) == 1, (words >> places) % (1 << exponent_bits)
    fractions = np.where(negative & quaternary, ~words, words) % (1 << places)
    return (np.where(negative, -fractions, fractions) / (1 << places) * base**exponents).astype(np.float32)
