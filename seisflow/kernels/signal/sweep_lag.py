"""Tells a raw chirp record from a correlated one.

In a sweep the low frequencies come at another time than the high ones, and correlation brings them together. So the
envelopes of the band's two halves are alike, but lag each other by about half the sweep's length, or not at all.
"""

import numpy as np
from scipy import fft


def sweep_lag(samples: np.ndarray, low: float, high: float) -> int:
    """The samples by which the upper half of a band, in cycles a sample, is later than the lower half."""
    length = fft.next_fast_len(2 * samples.shape[1])
    spectra, into = fft.rfft(samples, length), (fft.rfftfreq(length) - low) / (high - low)
    tapers = (np.sin(2 * np.pi * np.clip(into - start, 0, 0.5)) for start in (0, 0.5))
    lower, upper = (fft.rfft(np.abs(fft.ifft(spectra * taper, length)) ** 2) for taper in tapers)
    best = int(fft.irfft((upper * lower.conj()).sum(axis=0), length).argmax())
    return (best + length // 2) % length - length // 2
