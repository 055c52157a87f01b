"""The random noise in a stack: measured from its own gathers, and taken out by dip and frequency.

Summed with alternating signs, the traces of a gather lose what they share and leave as much noise as the stack has
(the plus-minus reference of Schimmel, 1967). A section of such sums gives the noise's power N at each wavenumber and
frequency of a window, and the stack gives the whole power P. The stack is scaled there, much as by a Wiener filter, by

    gain = max(1 - (threshold N / P)^2, 0)

The square spares the signal: at ten times the noise's power and a threshold of 3, it loses 7%.
"""

import numpy as np
from scipy import fft, ndimage

from seisflow.kernels.signal.windows import add_windows, cut_windows, overlapping_windows

_SIGNS = np.array([1, -1, -1, 1], np.float32)  # these cancel a steady change with offset too
_SPECTRAL_BLUR = 0.8  # standard deviation, in wavenumbers and frequencies, of the mean that steadies a power
_NOISE_BLUR = 0.7  # and in windows, for the noise, which changes slowly
_EDGES = ("nearest", "nearest", "wrap", "mirror")
_TINY = np.float32(1e-20)


def stack_and_noise(samples: np.ndarray, weights: np.ndarray, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of traces x samples, and a trace with as much noise and no signal.

    `classes` number the traces' offsets. They set the signs, which must be the same from one CDP to the next if the
    noise is to keep its dips.
    """
    shares, signs = weights / np.maximum(weights.sum(axis=0), _TINY), _SIGNS[classes % len(_SIGNS), None]
    opposed = shares * (signs - (shares * signs).sum(axis=0))
    power = (shares**2).sum(axis=0)
    # Where the signs are all alike, as at a fold of one, the noise is unknown and comes out as zero.
    scale = np.sqrt(power / np.maximum((opposed**2).sum(axis=0), 0.1 * power + _TINY))
    return (shares * samples).sum(axis=0), scale * (opposed * samples).sum(axis=0)


def without_noise(section: np.ndarray, noise: np.ndarray, window: tuple[int, int], threshold: float) -> np.ndarray:
    """Both arrays are CDPs x samples, as is the size of the `window`."""
    level, margins = max(np.abs(section).max(), _TINY), [(size // 2, size // 2) for size in window]
    count, ns = (length + sum(margin) for length, margin in zip(section.shape, margins, strict=True))
    (lefts, across), (tops, down) = overlapping_windows(count, window[0]), overlapping_windows(ns, window[1])
    taper = np.sqrt(across[:, None, :, None] * down[None, :, None, :])

    def spectra(values: np.ndarray) -> np.ndarray:
        """Windows along the line x windows in time x wavenumbers x frequencies."""
        strips = cut_windows(np.pad(values / level, margins).T, lefts, window[0]).transpose(1, 2, 0)
        return fft.rfft2(cut_windows(strips, tops, window[1]).swapaxes(1, 2) * taper)

    def power(values: np.ndarray, blur: float) -> np.ndarray:
        return ndimage.gaussian_filter(np.abs(values) ** 2, (blur, blur, _SPECTRAL_BLUR, _SPECTRAL_BLUR), mode=_EDGES)

    whole = spectra(section)
    share = np.minimum(threshold * power(spectra(noise), _NOISE_BLUR) / (power(whole, 0) + _TINY), 1)
    strips = add_windows((fft.irfft2(whole * share**2, window) * taper).swapaxes(1, 2), tops, ns)
    removed = add_windows(strips.transpose(2, 0, 1), lefts, count).T
    return section - level * removed[margins[0][0] : -margins[0][1], margins[1][0] : -margins[1][1]]
