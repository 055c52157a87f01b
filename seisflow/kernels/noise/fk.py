"""Fan filters in frequency and wavenumber, where an event of dip p lies along the line k = -p f."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.noise.safeguards import bridged
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp, edge_taper

_MIRRORED = 24  # traces added on either side
_TIME_PAD = 0.25  # of the trace's length


class Fan(NamedTuple):
    """Dips in samples a trace, in rising order."""

    low_stop: float
    low_pass: float
    high_pass: float
    high_stop: float


def fan_filter(samples: np.ndarray, fan: Fan) -> np.ndarray:
    """Keep the dips inside the fan, with cosine tapers at its sides. A positive dip is later on later traces.

    The panel is continued by its fading mirror image and dead traces are bridged, since every step in amplitude from
    one trace to the next holds all dips.
    """
    count, ns = samples.shape
    live = np.flatnonzero(samples.any(axis=1))
    if len(live) < 2:
        return samples.copy()
    length = fast_length(int(ns * (1 + _TIME_PAD)))
    rows = np.pad(np.arange(count), _MIRRORED, "reflect")
    spectra = fft.rfft(bridged(samples, live), length)[rows]
    for end in (spectra, spectra[::-1]):
        end[:_MIRRORED] *= edge_taper(_MIRRORED, _MIRRORED, 0)[:, None]
    plane = fft.fft(spectra, fft.next_fast_len(len(rows) + _MIRRORED), axis=0)
    plane *= _response(len(plane), length, fan)
    return fft.irfft(fft.ifft(plane, axis=0, overwrite_x=True)[_MIRRORED : _MIRRORED + count], length)[:, :ns]


@lru_cache(maxsize=4)
def _response(traces: int, length: int, fan: Fan) -> np.ndarray:
    dips = -fft.fftfreq(traces)[:, None] / np.maximum(fft.rfftfreq(length), 1e-9)
    return cosine_ramp(dips, fan.low_stop, fan.low_pass) * cosine_ramp(dips, fan.high_stop, fan.high_pass)
