"""The four-byte floats of a file, unpacked and tested for NaN in one pass."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import LINE, prefetch

_INFINITY = 0x7F800000  # the bits of an IEEE float without its sign; those of NaN are greater


@compiled
def unpack(records: np.ndarray, swapped: bool, ibm: bool, samples: np.ndarray, first: int) -> bool:
    """The uint32 words that end each record become `samples` from row `first` on. True if all are finite.

    `formats.traces.encodings` explains the product that gives an IBM float.
    """
    ns, largest = samples.shape[1], np.uint32(0)
    for row in range(len(records)):
        words, values = records[row, records.shape[1] - ns :], samples[first + row]
        for line in range((first + row + 1) * ns // LINE, (first + row + 2) * ns // LINE):
            prefetch(samples, line)
        for i in range(ns):
            word = words[i]
            if swapped:
                word = np.uint32(word >> 24 | word >> 8 & 0xFF00 | word << 8 & 0xFF0000 | word << 24)
            value = np.uint32(word).view(np.float32)
            if ibm:
                root = np.float64(np.uint32(word & 0xFF000000).view(np.float32))
                value = np.float32(np.int32(word & 0xFFFFFF) * 2.0**-26 * root * abs(root))
            values[i] = value
            largest = max(largest, np.uint32(np.float32(value).view(np.uint32) & 0x7FFFFFFF))
    return bool(largest < _INFINITY)
