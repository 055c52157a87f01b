"""Eight numbers as one value in compiled code, so that arithmetic on them is vector instructions on any processor.

Octets are complex or real. They add to their own kind, and multiply with either; a plain number stands for eight
copies of itself. Arrays are contiguous and are indexed flat, in octets. Bounds are not checked.
`instructions/octets.py` defines and describes the operations.
"""

import math
from types import ModuleType

import numpy as np

from seisflow.kernels.compiled import intrinsics

EIGHT = 8
LANES = np.arange(EIGHT, dtype=np.float32)
LINE = 16  # float32 samples in a line of the processor's cache, which is what `prefetch` counts
_BYTES = 64


def _on_octets() -> ModuleType:
    from seisflow.kernels.instructions import octets

    return octets


def _on_samples() -> ModuleType:
    from seisflow.kernels.instructions import samples

    return samples


load, store, prefetch, transpose = intrinsics(_on_octets, "load", "store", "prefetch", "transpose")
copies, conjugate, times_i, energy = intrinsics(_on_octets, "copies", "conjugate", "times_i", "energy")
inverse_root, larger, any_above, total = intrinsics(_on_octets, "inverse_root", "larger", "any_above", "total")
copy16, multiply16, dot8 = intrinsics(_on_samples, "copy16", "multiply16", "dot8")
interpolate8, keep_zeros8 = intrinsics(_on_samples, "interpolate8", "keep_zeros8")


def padded(count: int) -> int:
    """Up to a whole number of octets."""
    return -(-count // EIGHT) * EIGHT


def aligned(*shape: int, dtype: type = np.complex64) -> np.ndarray:
    """An empty array whose octets do not straddle cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    store = np.empty(size + _BYTES, np.uint8)
    first = -store.ctypes.data % _BYTES
    return store[first : first + size].view(dtype).reshape(shape)
