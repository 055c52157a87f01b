"""The complex trace and its envelope (Taner, Koehler and Sheriff, 1979).

    analytic signal = x + i H(x)

The Hilbert transform H turns every positive frequency by -90 degrees. So the analytic signal has twice the trace's
positive frequencies, and none of its negative ones.
"""

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import fast_length

_PADDING = 1.5  # times the trace's length: the Hilbert transform's tail falls only as 1/t, and must not wrap round


def analytic_from_spectra(spectra: np.ndarray, ns: int, finer: int = 1) -> np.ndarray:
    """From a real FFT of even length, which may have been filtered: its first `ns` samples, at `finer` points each."""
    weights = np.full(spectra.shape[-1], 2 * finer, np.float32)
    weights[[0, -1]] = finer  # zero frequency and Nyquist have no negative twin
    return fft.ifft(spectra * weights, finer * 2 * (len(weights) - 1), overwrite_x=True)[..., : finer * ns]


def analytic_signal(samples: np.ndarray, finer: int = 1) -> np.ndarray:
    """Along the last axis, at `finer` points a sample."""
    ns = samples.shape[-1]
    return analytic_from_spectra(fft.rfft(samples, fast_length(int(_PADDING * ns) + 1)), ns, finer)


def envelope(samples: np.ndarray, finer: int = 1) -> np.ndarray:
    """The size of the analytic signal."""
    return np.abs(analytic_signal(samples, finer))
