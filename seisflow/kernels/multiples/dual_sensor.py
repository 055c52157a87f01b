"""Calibrating a seabed geophone against its hydrophone, after Singh and Subramanyam.

With U the upgoing pressure and Z the two-way delay in the water, the hydrophone records H = (1 - Z) U and an ideal
geophone G = (1 + Z) U cos(angle) once the direct arrival has passed. Giving each the other's ghost makes them equal.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage, optimize

from seisflow.kernels.geometry.extrapolation import ORDER, predicted
from seisflow.kernels.multiples.shot_line import PlaneWaveResponse, ShotLine, plane_wave_filters
from seisflow.kernels.signal.filters import apply_spectrum, fast_length
from seisflow.kernels.signal.gain import running_amplitude
from seisflow.kernels.signal.windows import cosine_ramp

_DESIGN_TRACES = 200  # enough for one filter
_SILENCE = 1e-6  # of the greatest level: no ratio is taken with less
_DISTRUST_POWER = 4  # with which a weight falls beyond the usual imbalance
_MOST_TRIALS = 40  # delays tried on either side, before the best is refined
_DELAY_PRECISION = 0.002  # samples
_TAIL_ORDER = 3 * ORDER  # a trace holds more frequencies than one frequency of a gather holds dips
_USUAL_IMBALANCE = 1.5  # the ratio of two sound sensors seldom strays further from its median
_NEIGHBOURS = 9  # shots, among which a noisy one is outvoted
_NOISY = 3.0  # times the neighbours' ratio of the two sensors


def noisy_shots(hydrophone: np.ndarray, geophone: np.ndarray, length: int) -> np.ndarray:
    """True where one sensor's level over `length` samples is far greater, against the other's, than on the next shots.

    Ahead of the strongest arrival levels rise too steeply to be compared.
    """
    levels = (running_amplitude(part, length)[:, :: max(length // 4, 1)] for part in (hydrophone, geophone))
    pressure, velocity = (np.log1p(level.astype(float) / np.median(level[level > 0])) for level in levels)
    balance = velocity - pressure
    excess = np.abs(balance - ndimage.median_filter(balance, (_NEIGHBOURS, 1), mode="mirror"))
    arrived = np.arange(balance.shape[1]) >= np.minimum(pressure, velocity).argmax(axis=1)[:, None]
    return (excess * arrived).max(axis=1) > np.log(_NOISY)


class Ghosted(NamedTuple):
    """Each sensor as it is and after a passage through the water. The hydrophone is times the angle's cosine."""

    hydrophone: np.ndarray
    hydrophone_echo: np.ndarray
    geophone: np.ndarray
    geophone_echo: np.ndarray

    @property
    def crossed(self) -> tuple[np.ndarray, np.ndarray]:
        """(1 + Z) cos(angle) H and (1 - Z) G."""
        return self.hydrophone + self.hydrophone_echo, self.geophone - self.geophone_echo


def with_ghosts(
    sensors: tuple[np.ndarray, np.ndarray], dt: float, line: ShotLine | None, water: float, delay: float
) -> Ghosted:
    """From the hydrophone and the geophone, for a vertical two-way `delay` in seconds."""

    def ghost(frequencies: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * delay * frequencies * cosines)

    def obliquity(_: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        return cosines / np.maximum(np.abs(cosines), 1)

    hydrophone, geophone = sensors
    responses: list[PlaneWaveResponse] = [obliquity, lambda f, c: ghost(f, c) * obliquity(f, c)]
    pressure, pressure_echo = plane_wave_filters(hydrophone, dt, line, water, responses, delay)
    (geophone_echo,) = plane_wave_filters(geophone, dt, line, water, [ghost], delay)
    return Ghosted(pressure, pressure_echo, geophone, geophone_echo)


def design_weights(ghosted: Ghosted, window: np.ndarray, length: int) -> np.ndarray:
    """Weights within `window` that level the record's decay, and leave out noise that is on one sensor only.

    The crossed sensors differ by one filter, so the ratio of their levels over `length` samples is the same everywhere.
    Where it strays, a spike or a burst would outweigh all the sound traces in a least-squares fit.
    """
    inside = window > 0
    levels = [running_amplitude(part, length).astype(float) for part in ghosted.crossed]
    target, source = (level + _SILENCE * level.max() + 1e-30 for level in levels)
    imbalance = source / target / np.median((source / target)[inside])
    trust = np.minimum(_USUAL_IMBALANCE * np.minimum(imbalance, 1 / imbalance), 1) ** _DISTRUST_POWER
    return window * trust / (target + np.median(target[inside]))


def delay_error(ghosted: Ghosted, weights: np.ndarray, reach: float, half: int) -> tuple[float, float]:
    """How many samples later, within `reach`, the ghost should be; and the share of the misfit that would remain.

    With the right delay, one filter of `half` lags a side turns the crossed geophone into the crossed hydrophone on
    every trace. So the misfit is one less their squared coherence, whatever the geophone's response.
    """
    length = fast_length(weights.shape[1])
    spectra = fft.rfft(np.array(ghosted) * weights, length).astype(np.complex128).transpose(2, 0, 1)
    products = spectra @ spectra.conj().transpose(0, 2, 1)  # frequencies x 4 x 4
    band = max(round(length / half / 4), 1) | 1  # frequencies: half of those that the filter cannot tell apart

    def misfit(lag: float) -> float:
        later = np.exp(-2j * np.pi * fft.rfftfreq(length) * lag)
        one, none = np.ones_like(later), np.zeros_like(later)
        target, source = np.stack([one, later, none, none], axis=1), np.stack([none, none, one, -later], axis=1)
        tt, ss, ts = (
            ndimage.uniform_filter1d(np.einsum("fi,fij,fj->f", a, products, b.conj()), band)
            for a, b in ((target, target), (source, source), (target, source))
        )
        return float(
            np.average(1 - np.abs(ts) ** 2 / (np.abs(tt * ss) + 1e-300), weights=products[:, 0, 0].real + 1e-300)
        )

    trials = np.linspace(-reach, reach, 2 * int(np.ceil(min(reach, _MOST_TRIALS))) + 1)
    best, step = min(trials, key=misfit), trials[1] - trials[0]
    found = optimize.minimize_scalar(misfit, bounds=(best - step, best + step), options={"xatol": _DELAY_PRECISION})
    return float(found.x), float(found.fun / max(misfit(0), 1e-30))


def agreement(target: np.ndarray, matched: np.ndarray) -> complex:
    """The correlation of two sets of traces. Its angle is the advance in phase that `matched` lacks."""
    one, other = fft.rfft(target.astype(float)), fft.rfft(matched.astype(float))
    return complex(np.vdot(other, one) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300))


def continued(samples: np.ndarray, count: int) -> np.ndarray:
    """Traces carried on by prediction and faded out, since a filter that restores low frequencies rings at a cut."""
    tail = predicted(samples.T, count, _TAIL_ORDER).real.T
    return np.hstack([samples, tail * cosine_ramp(np.arange(count), count, count / 2)])


def equalised(geophone: np.ndarray, hydrophone: np.ndarray, length: int) -> np.ndarray:
    """The geophone, with the hydrophone's level in a moving window of that many samples."""
    wanted, present = (running_amplitude(part, length) for part in (hydrophone, geophone))
    return geophone * wanted / (present + _SILENCE * present.max() + 1e-30)


def rotated(samples: np.ndarray, degrees: float) -> np.ndarray:
    """Advance the phase of every frequency."""
    length = fast_length(2 * samples.shape[1])
    return apply_spectrum(samples, np.full(length // 2 + 1, np.exp(1j * np.radians(degrees))), length)


def wiener_calibration(
    target: np.ndarray, source: np.ndarray, weights: np.ndarray, half: int, white_noise: float
) -> np.ndarray:
    """The filter, `half` lags either side of zero, that turns `source` into `target` by weighted least squares."""
    gram, right = np.zeros((2 * half + 1,) * 2), np.zeros(2 * half + 1)
    rows = np.flatnonzero(weights.any(axis=1))
    for row in rows[:: -(-len(rows) // _DESIGN_TRACES)]:
        inside = weights[row] > 0
        lagged = np.lib.stride_tricks.sliding_window_view(np.pad(source[row], half), 2 * half + 1)[inside, ::-1]
        lagged = lagged * weights[row, inside, None].astype(float)
        gram += lagged.T @ lagged
        right += lagged.T @ (target[row] * weights[row])[inside]
    gram += (white_noise * gram[half, half] + 1e-200) * np.eye(len(gram))
    return linalg.cho_solve(linalg.cho_factor(gram), right)


def spectral_calibration(
    target: np.ndarray, source: np.ndarray, weights: np.ndarray, half: int, white_noise: float
) -> np.ndarray:
    """The zero-phase filter that gives `source` the amplitude spectrum of `target`, as far as its length resolves."""
    length = fast_length(max(target.shape[1], 2 * half + 1) * 2)
    width = length / half / 8  # frequencies: a quarter of those that the filter cannot tell apart
    powers = ((np.abs(fft.rfft(part * weights.astype(float), length)) ** 2).sum(axis=0) for part in (target, source))
    wanted, present = (ndimage.gaussian_filter1d(power, width) for power in powers)
    impulse = fft.irfft(np.sqrt(wanted / (present + white_noise * present.mean() + 1e-200)), length)
    lags = np.arange(-half, half + 1)
    return impulse[lags] * cosine_ramp(np.abs(lags), half + 1, half / 2)


def calibrated(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Convolved with a filter whose lag zero is in its middle."""
    length = fast_length(samples.shape[1] + len(taps))
    return apply_spectrum(samples, fft.rfft(np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))), length)
