"""Finds the source and the cable ghost in a power spectrum, from its notches."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from seisflow.kernels.wavelet.wavelets import Ghost

_TREND_DEGREE = 3
_POINTS = 300
_FLOOR = 1e-4  # keeps the logarithm of a perfect notch finite
_USUAL_STEP = 0.1  # a change of depth between places by this share costs as much as the least misfit
_USUAL_SPREAD, _USUAL_REFLECTION = 0.07, 0.92  # the first as a share of the delay


@dataclass(frozen=True)
class Search:
    """The delays to try for one ghost, which may be a single one, and its spread if that is known."""

    shortest: float
    longest: float
    spread: float | None = None

    @property
    def trials(self) -> np.ndarray:
        return np.geomspace(self.shortest, self.longest, int(60 * np.log(self.longest / self.shortest)) + 1)


def log_power(ghost: Ghost, frequencies: np.ndarray) -> np.ndarray:
    return np.log(np.abs(ghost.spectrum(frequencies)) ** 2 + _FLOOR)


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

    # Rows: two delays, two spreads and the coefficient. Columns: start, least, greatest.
    rows = [(delay, search.shortest, search.longest) for delay, search in zip(delays, searches, strict=True)]
    for delay, search in zip(delays, searches, strict=True):
        rows.append((_USUAL_SPREAD * delay, 0, 0.25 * delay) if search.spread is None else (search.spread,) * 3)
    rows.append((_USUAL_REFLECTION, 0.5, 1) if reflection is None else (reflection,) * 3)
    values, least, greatest = np.array(rows, float).T
    free = greatest > least

    def ghosts(chosen: np.ndarray) -> tuple[Ghost, Ghost]:
        values[free] = chosen
        return Ghost(*values[[0, 2, 4]].tolist()), Ghost(*values[[1, 3, 4]].tolist())

    def residual(chosen: np.ndarray) -> np.ndarray:
        return level - detrend @ sum(log_power(ghost, frequencies) for ghost in ghosts(chosen))

    best = values[free].clip(least[free], greatest[free])
    if free.any():
        bounds, scale = (least[free], greatest[free]), (greatest - least)[free]
        best = optimize.least_squares(residual, best, bounds=bounds, x_scale=scale, loss="soft_l1", f_scale=0.4).x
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
    source = int(np.argmin(totals * (1 + 0.1 * np.log(sources / sources[0]))))
    costs = misfits[:, source] / (misfits[:, source].min(axis=1, keepdims=True) + 1e-12)
    bends = (np.log(cables / cables[:, None]) / _USUAL_STEP) ** 2
    total, origins = costs[0], []
    for cost in costs[1:]:
        origins.append((total + bends).argmin(axis=1))
        total = cost + (total + bends).min(axis=1)
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return float(sources[source]), cables[path[::-1]]


def delay_drift(frequencies: np.ndarray, levels: np.ndarray, ghost: Ghost, other: Ghost) -> np.ndarray:
    """For each row of logarithmic power spectra, how much longer that ghost's delay is, as a fraction."""
    changes = np.geomspace(0.35, 2.8, 190) - 1
    detrend = _detrender(frequencies)
    trials = [Ghost(ghost.delay * (1 + change), ghost.spread, ghost.reflection) for change in changes]
    models = np.array([log_power(trial, frequencies) for trial in trials]) @ detrend
    left = (levels - log_power(other, frequencies)) @ detrend
    return changes[((models**2).sum(axis=1) - 2 * left @ models.T).argmin(axis=1)]
