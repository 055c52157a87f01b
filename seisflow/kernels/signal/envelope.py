"""The envelope of a trace (Taner, Koehler and Sheriff, 1979)."""

import numpy as np
from scipy import fft

_PADDING = 1.5  # times the trace's length: the Hilbert transform's tail falls only as 1/t, and must not wrap round


def envelope(samples: np.ndarray) -> np.ndarray:
    """|x + i H(x)|, where the Hilbert transform H turns every positive frequency by -90 degrees."""
    size = fft.next_fast_len(int(_PADDING * samples.shape[-1]) + 1, real=True)
    # The inverse transform drops what this leaves at zero frequency and at Nyquist, as H requires.
    quadrature = fft.irfft(fft.rfft(samples, size) * np.complex64(-1j), size)
    return np.hypot(samples, quadrature[..., : samples.shape[-1]])
