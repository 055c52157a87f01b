"""What a processor looks at to judge traces: their spectra, autocorrelations and f-k plot."""

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import fast_length


def power_spectra(samples: np.ndarray) -> np.ndarray:
    """From zero to the Nyquist frequency. Traces are padded to twice their length or more."""
    return np.abs(fft.rfft(samples.astype(np.float64), 2 * fast_length(samples.shape[1]))) ** 2


def autocorrelations(samples: np.ndarray, lags: int) -> np.ndarray:
    """The inverse transform of each trace's power, whose padding keeps it from wrapping round. One at zero lag."""
    values = fft.irfft(power_spectra(samples))[:, :lags]
    return values / np.where(values[:, :1] > 0, values[:, :1], 1)


def fk_amplitudes(samples: np.ndarray, wavenumbers: int, length: int) -> np.ndarray:
    """Wavenumbers x frequencies, of traces padded to that many traces and samples, with zero wavenumber in the middle.

    An event that gets later from trace to trace has positive wavenumbers, so the transform across them is the inverse.
    """
    return np.abs(fft.fftshift(fft.ifft(fft.rfft(samples, length), wavenumbers, axis=0), axes=0))
