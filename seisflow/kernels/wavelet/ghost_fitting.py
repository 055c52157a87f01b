"""Finds the source and the cable ghost in a power spectrum, from its notches.

    log power(f) = a cubic in f + log |source ghost(f)|^2 + log |cable ghost(f)|^2

The cubic stands for the source and absorption. It is projected out of data and model alike, and the ghosts (see
`wavelets.Ghost`) are fitted to the ripples that are left, by least squares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from seisflow.kernels.wavelet.wavelets import Ghost

_TREND_DEGREE = 3
_POINTS = 300  # frequencies that are fitted, at most
_TRIALS = 60  # delays for each factor of e, so under 2% apart
_FLOOR = 1e-4  # keeps the logarithm of a perfect notch finite
_USUAL_STEP = 0.1  # a change of depth between places by this share costs as much as the least misfit
_USUAL_SPREAD, _USUAL_REFLECTION = 0.07, 0.92  # the first as a share of the delay
_WIDEST_SPREAD, _WEAKEST_REFLECTION = 0.25, 0.5
_OUTLIER = 0.4  # a misfit of log power beyond this counts by its size and not its square, as in a deep notch
_SHALLOW_SOURCE = 0.1  # share of the misfit that a source pays for each factor of e in depth
_DRIFTS = np.geomspace(0.35, 2.8, 190) - 1  # changes of a delay that are tried, about 1% apart


@dataclass(frozen=True)
class Search:
    """The delays to try for one ghost, which may be a single one, and its spread if that is known."""

    shortest: float
    longest: float
    spread: float | None = None

    @property
    def trials(self) -> np.ndarray:
        return np.geomspace(self.shortest, self.longest, int(_TRIALS * np.log(self.longest / self.shortest)) + 1)


class _Unknown(NamedTuple):
    """A value to fit. It is fixed if its bounds meet."""

    start: float
    least: float
    greatest: float

    @classmethod
    def unless(cls, given: float | None, start: float, least: float, greatest: float) -> "_Unknown":
        return cls(start, least, greatest) if given is None else cls(given, given, given)


def log_power(ghost: Ghost, frequencies: np.ndarray) -> np.ndarray:
    """The natural logarithm of the ghost's power spectrum."""
    return np.log(np.abs(ghost.spectrum(frequencies)) ** 2 + _FLOOR)


def vertical_power(samples: np.ndarray, dt: float, cosines: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The median power spectrum of arrivals at angles with those cosines, each scaled to one mean.

    A ghost's delay is 2 depth cos(angle) / velocity, so against f cos(angle) all have a vertical wave's notches.
    """
    length = fft.next_fast_len(max(samples.shape[1], 2 * len(frequencies)), real=True)
    powers, recorded = np.abs(fft.rfft(samples.astype(float), length)) ** 2, fft.rfftfreq(length, dt)
    rows = [
        np.interp(frequencies, recorded * cosine, power / np.average(power, weights=recorded))
        for power, cosine in zip(powers, cosines, strict=True)
        if power.any()
    ]
    return np.median(rows, axis=0) if rows else np.zeros(len(frequencies))


def _detrender(frequencies: np.ndarray) -> np.ndarray:
    """The matrix that takes from a spectrum whatever a smooth source and absorption could explain."""
    basis = np.linalg.qr(np.vander((frequencies - frequencies.mean()) / np.ptp(frequencies), _TREND_DEGREE + 1))[0]
    return np.eye(len(frequencies)) - basis @ basis.T


def _ripples(frequencies: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fewer frequencies, the level there without its trend, and the matrix that took the trend out."""
    step = -(-len(frequencies) // _POINTS)
    detrend = _detrender(frequencies[::step])
    return frequencies[::step], detrend @ ndimage.uniform_filter1d(level, step | 1)[::step], detrend


def _misfits(frequencies: np.ndarray, level: np.ndarray, searches: tuple[Search, Search]) -> np.ndarray:
    """The mean squared error for every pair of delays, with a usual sea."""
    frequencies, level, detrend = _ripples(frequencies, level)
    first, second = (
        np.array([log_power(Ghost(t, _USUAL_SPREAD * t, _USUAL_REFLECTION), frequencies) for t in search.trials])
        @ detrend
        for search in searches
    )
    left = level - first
    return ((left**2).sum(axis=1)[:, None] - 2 * left @ second.T + (second**2).sum(axis=1)) / len(level)


def fit_ghosts(
    frequencies: np.ndarray, level: np.ndarray, searches: tuple[Search, Search], reflection: float | None
) -> tuple[tuple[Ghost, Ghost], float]:
    """The two ghosts that best explain the natural logarithm of a power spectrum, and the share that they explain.

    Every pair of delays is tried with a usual sea, and the best is refined together with the spreads and the
    reflection coefficient.
    """
    misfit = _misfits(frequencies, level, searches)
    frequencies, level, detrend = _ripples(frequencies, level)
    delays = [s.trials[i] for s, i in zip(searches, np.unravel_index(misfit.argmin(), misfit.shape), strict=True)]

    pairs = list(zip(delays, searches, strict=True))
    unknowns = [
        *(_Unknown(delay, search.shortest, search.longest) for delay, search in pairs),
        *(_Unknown.unless(search.spread, _USUAL_SPREAD * delay, 0, _WIDEST_SPREAD * delay) for delay, search in pairs),
        _Unknown.unless(reflection, _USUAL_REFLECTION, _WEAKEST_REFLECTION, 1),
    ]
    values, least, greatest = np.array(unknowns, float).T
    free = greatest > least

    def ghosts(chosen: np.ndarray) -> tuple[Ghost, Ghost]:
        values[free] = chosen
        source_delay, cable_delay, source_spread, cable_spread, strength = values.tolist()
        return Ghost(source_delay, source_spread, strength), Ghost(cable_delay, cable_spread, strength)

    def residual(chosen: np.ndarray) -> np.ndarray:
        return level - detrend @ sum(log_power(ghost, frequencies) for ghost in ghosts(chosen))

    best = values[free].clip(least[free], greatest[free])
    if free.any():
        bounds, scale = (least[free], greatest[free]), (greatest - least)[free]
        best = optimize.least_squares(residual, best, bounds=bounds, x_scale=scale, loss="soft_l1", f_scale=_OUTLIER).x
    return ghosts(best), float(1 - np.sum(residual(best) ** 2) / max(np.sum(level**2), 1e-30))


def cable_profile(
    spectra: list[tuple[np.ndarray, np.ndarray]], searches: tuple[Search, Search]
) -> tuple[float, np.ndarray]:
    """The source's delay and the cable's at each place along it, from vertical frequencies and levels at each.

    The source's ghost is the one that all places share. The cable's is the path of least misfit that bends little,
    found by dynamic programming, so that a noisy channel or a notch at twice the frequency cannot make it jump.
    """
    misfits = np.array([_misfits(*spectrum, searches) for spectrum in spectra])
    sources, cables = (search.trials for search in searches)
    totals = misfits.min(axis=2).sum(axis=0)
    # On a level cable the two can be swapped, and the shallower is taken as the source.
    source = int(np.argmin(totals * (1 + _SHALLOW_SOURCE * np.log(sources / sources[0]))))
    costs = misfits[:, source] / (misfits[:, source].min(axis=1, keepdims=True) + 1e-12)
    bends = (np.log(cables / cables[:, None]) / _USUAL_STEP) ** 2
    return float(sources[source]), cables[_cheapest_path(costs, bends)]


def _cheapest_path(costs: np.ndarray, bends: np.ndarray) -> list[int]:
    """A column for each row of `costs`, where going from column i to j costs `bends[j, i]` more (Viterbi, 1967)."""
    total, origins = costs[0], []
    for cost in costs[1:]:
        origins.append((total + bends).argmin(axis=1))
        total = cost + (total + bends).min(axis=1)
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return path[::-1]


def delay_drift(frequencies: np.ndarray, levels: np.ndarray, ghost: Ghost, other: Ghost) -> np.ndarray:
    """For each row of logarithmic power spectra, how much longer that ghost's delay is, as a fraction."""
    detrend = _detrender(frequencies)
    trials = [Ghost(ghost.delay * (1 + change), ghost.spread, ghost.reflection) for change in _DRIFTS]
    models = np.array([log_power(trial, frequencies) for trial in trials]) @ detrend
    left = (levels - log_power(other, frequencies)) @ detrend
    return _DRIFTS[((models**2).sum(axis=1) - 2 * left @ models.T).argmin(axis=1)]
