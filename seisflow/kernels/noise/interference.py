"""Another vessel's shots: energy that one record has, at some time, frequency and dip, and the next records lack.

Each shot is cut into overlapping patches of time and channels, and each patch goes to frequency and wavenumber. The
earth's amplitude in such a cell changes slowly from shot to shot, whatever its dip, since a small shift in time changes
only the phase. Interference is not timed by our shots, so it stands out from their median u. It is straight across a
patch and so lies in few cells, and signal that crosses it at another dip is not touched. From a cell of amplitude a,
the share 1 - (u / a)^2 is removed, which is the Wiener estimate of the noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisflow.kernels.noise.despike import HEAVE_S
from seisflow.kernels.noise.medians import median_of_few, positive_median, ratio
from seisflow.kernels.noise.short_time import ShortTimeSpectrum
from seisflow.kernels.signal.windows import cosine_ramp

_FEWEST_CHANNELS = 4  # that have dips to tell apart
_NEGLIGIBLE = 0.05  # of a patch's largest usual cell; a dead trace or a mute spreads less than this over the others
_FAINT = 0.2  # of that cell in a typical patch; what does not stand out from this is not worth a search
_AROUND = (5, 1, 3, 1)  # windows, and patches across the cable, around a find in which weaker cells are taken too
_RAYLEIGH_POWER = 1 / math.log(2)  # the mean power of Gaussian noise over its median
_CHANCE, _CLEAR = 1.5, 3.5  # smoothed power over the usual: from the first to the second, removal is faded in
_PASSES = 3


class Settings(NamedTuple):
    shots: int  # that give the median
    channels: int  # in a patch
    threshold: float  # amplitude over the usual that marks interference


class _Patches:
    """The transform across channels, in sine windows that overlap by half, and its inverse."""

    def __init__(self, channels: int, width: int) -> None:
        self._channels, self._hop = channels, min(width, channels) // 2 if channels >= _FEWEST_CHANNELS else 0
        self._taper = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / max(2 * self._hop, 1)).astype(np.float32)

    def padded(self, cells: np.ndarray) -> np.ndarray:
        """With room for the windows that reach beyond the cable, shared evenly between its ends."""
        spare = -self._channels % self._hop if self._hop else 0
        ends = self._hop + spare // 2, self._hop + spare - spare // 2
        return np.pad(cells, [(0, 0)] * (cells.ndim - 1) + [ends])

    def cropped(self, cells: np.ndarray) -> np.ndarray:
        first = (cells.shape[-1] - self._channels) // 2
        return cells[..., first : first + self._channels]

    def forward(self, cells: np.ndarray) -> np.ndarray:
        """From windows x frequencies x padded channels to windows x frequencies x patches x wavenumbers."""
        if not self._hop:
            return cells[..., None]
        return fft.fft(sliding_window_view(cells, 2 * self._hop, axis=-1)[..., :: self._hop, :] * self._taper)

    def inverse(self, spectra: np.ndarray) -> np.ndarray:
        if not self._hop:
            return spectra[..., 0]
        parts = fft.ifft(spectra) * self._taper
        halves = np.zeros((*parts.shape[:2], parts.shape[2] + 1, self._hop), np.complex64)
        halves[:, :, :-1] = parts[..., : self._hop]
        halves[:, :, 1:] += parts[..., self._hop :]
        return halves.reshape(*parts.shape[:2], -1)


def find_interference(
    samples: np.ndarray, spectrum: ShortTimeSpectrum, settings: Settings, wanted: slice
) -> np.ndarray:
    """The interference on the `wanted` ones of consecutive shots: shots x channels x samples, zero where missing."""
    noise = np.zeros_like(samples)
    fired = np.flatnonzero(samples.any(axis=(1, 2))).tolist()
    if len(fired) < 3:
        return noise[wanted]
    patches, peak = _Patches(samples.shape[1], settings.channels), np.abs(samples).max()

    def cells_of(shot: int) -> np.ndarray:
        return patches.padded(spectrum.forward(samples[shot] / peak))

    amplitudes = np.stack([np.abs(patches.forward(cells_of(shot))) for shot in fired])
    heave = int(HEAVE_S / spectrum.step)  # windows by which it can move a profiler's arrivals
    references = ndimage.maximum_filter1d(amplitudes, 2 * heave + 1, axis=1) if heave else amplitudes
    live = patches.padded(np.asarray(samples.any(axis=2)))
    for number, shot in enumerate(fired):
        if shot not in range(len(samples))[wanted]:
            continue
        # What both the next shots have is the earth's too. They are given this shot's gaps, which spread its dips.
        adjacent = [
            np.abs(patches.forward(cells_of(fired[other]) * live[shot]))
            if (live[fired[other]] & ~live[shot]).any()
            else references[other]
            for other in (number - 1, number + 1)
            if 0 <= other < len(fired)
        ]
        median = _median_around(references, number, settings.shots)
        usual = np.maximum(median, np.minimum(adjacent[0], adjacent[-1]))
        if (found := _found(amplitudes[number], usual, settings.threshold)).any():
            cells = _estimated(cells_of(shot), ~live[shot], median, found, patches)
            noise[shot] = peak * spectrum.inverse(patches.cropped(cells))
    return noise[wanted]


def _median_around(amplitudes: np.ndarray, number: int, shots: int) -> np.ndarray:
    """Near the ends of the line the window is off centre and lags a changing earth, so a centred one counts too."""
    first = max(min(number - shots // 2, len(amplitudes) - shots), 0)
    median = median_of_few(amplitudes[first : first + shots])
    if 0 < (reach := min(number, len(amplitudes) - 1 - number)) < shots // 2:
        return np.maximum(median, median_of_few(amplitudes[number - reach : number + reach + 1]))
    return median


def _found(amplitudes: np.ndarray, usual: np.ndarray, threshold: float) -> np.ndarray:
    """True in the patches that have interference, and those around them."""
    peaks = usual.max(axis=1, keepdims=True).max(axis=3, keepdims=True)
    least = np.maximum(_NEGLIGIBLE * peaks, _FAINT * positive_median(peaks.ravel()))
    bounds = np.maximum(usual, least)
    bounds[1:] = np.maximum(bounds[1:], usual[:-1])  # an arrival that moves from shot to shot changes window
    bounds[:-1] = np.maximum(bounds[:-1], usual[1:])
    loud = (amplitudes > threshold * bounds) & (usual > 0)
    # Chance makes single cells loud; an arrival is loud at two frequencies running.
    seeds = (loud[:, 1:] & loud[:, :-1]).any(axis=1, keepdims=True).any(axis=3, keepdims=True)
    return ndimage.maximum_filter(seeds, _AROUND)


def _estimated(
    cells: np.ndarray, missing: np.ndarray, usual: np.ndarray, found: np.ndarray, patches: _Patches
) -> np.ndarray:
    """A gap spreads the interference over all dips, so each pass fills the missing traces with the last estimate."""
    windows = np.flatnonzero(found.any(axis=(1, 2, 3)))
    data, expected = cells[windows], _smoothed(_RAYLEIGH_POWER * np.square(usual[windows]))
    estimate = np.zeros_like(data)
    for _ in range(_PASSES):
        spectra = patches.forward(np.where(missing, estimate, data))
        excess = ratio(_smoothed(np.square(np.abs(spectra))), expected)
        shares = (1 - 1 / np.maximum(excess, 1)) * cosine_ramp(excess, _CHANCE, _CLEAR) * found[windows]
        estimate = patches.inverse(spectra * shares.astype(np.float32))
    noise = np.zeros_like(cells)
    noise[windows] = estimate * ~missing
    return noise


def _smoothed(powers: np.ndarray) -> np.ndarray:
    """Summed over adjacent frequencies, since one cell's power is as uncertain as it is large."""
    sums = 2 * powers
    sums[:, 1:] += powers[:, :-1]
    sums[:, :-1] += powers[:, 1:]
    return sums
