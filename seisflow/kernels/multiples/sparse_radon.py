"""High-resolution Radon transform: the model with the fewest events, in both time and moveout, that fits a gather.

It is iterative shrinkage with momentum. The model is complex, and holds the signal's band only, so that a threshold
acts on an event's envelope and leaves its wavelet alone. The threshold falls from one iteration to the next, which
lets strong events claim their energy before their smear or their aliases can be mistaken for weak ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.radon import RadonOperator

_MOMENTUM = 0.8
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.65, 0.004  # of the strongest event near the same time
_LEVEL_PERIODS = 4.7  # what "near the same time" means
_PADDING = 0.12  # of the record; what wraps round beyond it is one more event for the model to hold
_ROUNDING = 1e-6
_NEGLIGIBLE = 1e-4  # share of the energy above the band that is transformed


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Traces as frequencies x traces, cut to a band of an FFT of `length`."""

    values: np.ndarray
    band: slice
    length: int
    dt: float
    ns: int

    @classmethod
    def of(cls, samples: np.ndarray, dt: float, low_hz: float, high_hz: float) -> "Spectrum":
        """The band ends early where the traces have nothing left in it. It may be empty."""
        length = fast_length(int(samples.shape[1] * (1 + _PADDING)) + 16)
        first = max(int(np.ceil(low_hz * length * dt - _ROUNDING)), 1)
        values = fft.rfft(samples, length)[:, first : min(int(high_hz * length * dt + _ROUNDING) + 1, length // 2)]
        above = np.cumsum(np.square(np.abs(values), dtype=np.float64).sum(axis=0)[::-1])
        count = int(np.count_nonzero(above > _NEGLIGIBLE * above.max(initial=0)))
        return cls(np.ascontiguousarray(values[:, :count].T), slice(first, first + count), length, dt, samples.shape[1])

    @property
    def frequencies(self) -> np.ndarray:
        return np.arange(self.band.start, self.band.stop) / (self.length * self.dt)

    @property
    def dominant_hz(self) -> float:
        return float(np.average(self.frequencies, weights=np.square(np.abs(self.values), dtype=np.float64).sum(axis=1)))

    @property
    def taus(self) -> np.ndarray:
        """The model's times in seconds: as few as the band needs."""
        count = fft.next_fast_len(len(self.values), True)
        return np.arange(count) * (self.length * self.dt / count)

    @property
    def tau_samples(self) -> np.ndarray:
        """The sample nearest to each tau; the last one for those in the padding."""
        return np.minimum(np.rint(self.taus / self.dt + _ROUNDING).astype(int), self.ns - 1)

    def traces(self, values: np.ndarray) -> np.ndarray:
        """Back to time, from frequencies x traces in this band."""
        full = np.zeros((values.shape[1], self.length // 2 + 1), np.complex64)
        full[:, self.band] = values.T
        return fft.irfft(full, self.length)[:, : self.ns]


def sparse_model(
    spectrum: Spectrum, known: np.ndarray, operator: RadonOperator, iterations: int, period: float
) -> np.ndarray:
    """The complex model, `spectrum.taus` x moveouts.

    Only the samples that are `known` (traces x samples) are fitted, so an event does not end where a mute cuts it.
    """
    taus, count = spectrum.taus, len(spectrum.values)
    recorded = taus < (spectrum.ns - 0.5 - _ROUNDING) * spectrum.dt
    fitted = np.ascontiguousarray((known[:, spectrum.tau_samples] & recorded).T)
    scale = np.abs(spectrum.values).max() / len(taus)  # so that squares stay inside float32
    data, weights = spectrum.values / scale, operator.balance()

    grid = np.zeros((len(taus), operator.size), np.complex64)
    panel = grid[:, operator.columns]
    model, ahead = np.zeros((2, len(taus), operator.count), np.complex64)
    residual, least_misfit = data, np.inf
    for number, threshold in enumerate(np.geomspace(_LAST_THRESHOLD, _FIRST_THRESHOLD, iterations)[::-1]):
        if number:
            fft.fft(panel, axis=0, overwrite_x=True)
            residual = fft.ifft(data - operator.read(grid[:count]), len(taus), axis=0, overwrite_x=True)
            residual *= fitted
            residual = fft.fft(residual, axis=0, overwrite_x=True)[:count]
        weighted = residual * weights
        misfit = float(np.vdot(residual, weighted).real)
        if misfit > 2 * least_misfit:  # the balance is approximate, and overshoots on very uneven offsets
            weights *= 0.8
            weighted *= 0.8
        least_misfit = min(misfit, least_misfit)
        operator.spread(weighted, grid[:count])
        grid[count:] = 0
        fft.ifft(panel, axis=0, overwrite_x=True)
        if not number:
            width = _LEVEL_PERIODS * period * len(taus) / (spectrum.length * spectrum.dt)
            level = _local_level(np.abs(panel * operator.untaper).max(axis=1) ** 2, width)
        floors = (level * threshold**2).astype(np.float32)
        _shrink(grid, operator.columns.start, operator.untaper, floors, np.float32(_MOMENTUM), model, ahead)
    return model * scale


def modelled_traces(model: np.ndarray, spectrum: Spectrum, operator: RadonOperator) -> np.ndarray:
    """The traces x samples that a model, or a part of one, stands for."""
    return spectrum.traces(operator.forward(fft.fft(model, axis=0)[: len(spectrum.values)]))


def _local_level(energies: np.ndarray, width: float) -> np.ndarray:
    """A Gaussian average round the time axis, which is a circle."""
    response = np.exp(-2 * (np.pi * width * fft.rfftfreq(len(energies))) ** 2)
    return np.maximum(fft.irfft(fft.rfft(energies.astype(float)) * response, len(energies)), 1e-8 * energies.max())


@compiled
def _shrink(
    grid: np.ndarray,
    first: int,
    untaper: np.ndarray,
    floors: np.ndarray,
    momentum: np.float32,
    model: np.ndarray,
    ahead: np.ndarray,
) -> None:
    """One step. `grid` brings the gradient and takes away `ahead`, the model carried on by its momentum."""
    rows, count = model.shape
    energy = np.empty((rows, count), np.float32)
    for row in range(rows):
        gradient, trial = grid[row, first : first + count], ahead[row]
        for column in range(count):
            real = trial[column].real + gradient[column].real * untaper[column]
            imaginary = trial[column].imag + gradient[column].imag * untaper[column]
            trial[column] = complex(real, imaginary)
            energy[row, column] = real * real + imaginary * imaginary
    for row in range(rows):
        grid[row] = 0
        result, trial, last = grid[row, first : first + count], ahead[row], model[row]
        before, here, after = energy[row - 1], energy[row], energy[(row + 1) % rows]
        for column in range(count):
            # Neighbours in time vote too, so that the flanks of a wavelet are kept with its peak.
            envelope = np.float32(0.42) * here[column] + np.float32(0.29) * (before[column] + after[column])
            ratio = floors[row] / max(envelope, floors[row])
            gain = np.float32(1) - np.sqrt(ratio * np.sqrt(ratio))
            real, imaginary = trial[column].real * gain, trial[column].imag * gain
            next_real = real + momentum * (real - last[column].real)
            next_imaginary = imaginary + momentum * (imaginary - last[column].imag)
            last[column] = complex(real, imaginary)
            trial[column] = complex(next_real, next_imaginary)
            result[column] = complex(next_real * untaper[column], next_imaginary * untaper[column])
