"""Velocity functions from the primaries picked along a line: a constrained Dix inversion. Times are in periods.

A pick's v^2 t is the integral of squared interval velocity down to it (Dix, 1955). That velocity is taken as a Gaussian
process, a trend with thin layers on it, and its likeliest course is found from a site's own picks and its neighbours'.
A neighbour's picks differ from the site's by a random walk along the line. How rough the earth is, and how far the
picks scatter, is taken from the picks themselves by maximum likelihood. Outliers lose their weight.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from seisflow.kernels.velocity.hyperbolic_events import Events

_CELL = 0.625  # thickness of the layers that are solved for
_MOST_CELLS = 400
_NEIGHBOURS = 2  # on each side
_TUNING_SITES = 8
# The prior, as relative variances of squared interval velocity, and the times over which they act.
_AT_SEABED, _WANDER = 0.1, 0.008  # the latter for each period below it
_FROM_GUIDE, _GUIDE_TIME = 0.09, 16
_LAYER_TIME = 3
_LATERAL_TIME = 30  # over which a neighbour's difference persists
_STEEPEST_GRADIENT = 64  # m/s in a period
_GRADIENT_BELOW = 0.5  # share of the mean gradient that goes on below the last pick
_CLEAR = 0.3  # coherence of an event whose error is the scatter
_LAST_LAYERS = 10  # periods above the last clear pick; nothing below it is slower than their mean
_OUTLIER_SHARE = 0.7  # of its misfit that is added to a pick's error
_WIDEST_GAP = 8  # between the knots of the result
_KNOT_ERROR = 0.003  # the most that a straight line between them departs from the function


class Curve(NamedTuple):
    times: np.ndarray
    values: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.times, self.values)


@dataclass(frozen=True, eq=False)
class Site:
    """One place of analysis. `seabed` is a two-way time, if known. `guide` is an earlier function."""

    events: Events
    seabed: float | None = None
    guide: Curve | None = None
    search: Curve | None = None  # the fraction of the guide that picks may differ by


class Limits(NamedTuple):
    water: float
    slowest: float  # interval velocities
    fastest: float
    length: float  # of the record


class Roughness(NamedTuple):
    """Relative standard deviations."""

    scatter: float = 0.004  # of a clear pick
    layers: float = 0.15  # of squared interval velocity, about its trend
    lateral: float = 0.005  # of RMS velocity, from one site to the next


_CANDIDATES: dict[str, np.ndarray] = {
    "scatter": np.geomspace(2e-4, 0.0128, 7),
    "layers": np.array([0, 0.07, 0.15, 0.3, 0.5]),
    "lateral": np.geomspace(5e-4, 0.016, 6),
}


def invert_line(sites: list[Site], limits: Limits, tuned: bool = True) -> list[Curve | None]:
    """The RMS function of each site, whose events are its primaries; None where it has neither those nor a guide."""
    roughness = _likeliest_roughness(sites, limits) if tuned else Roughness()
    return [
        _Inversion(sites, number, limits).function(roughness) if len(site.events.times) or site.guide else None
        for number, site in enumerate(sites)
    ]


def _likeliest_roughness(sites: list[Site], limits: Limits) -> Roughness:
    """One value is sought at a time, on a few sites spread along the line."""
    picked = [number for number, site in enumerate(sites) if len(site.events.times)]
    inversions = [_Inversion(sites, number, limits) for number in picked[:: len(picked) // _TUNING_SITES + 1]]
    roughness = Roughness()
    for name in ("layers", "scatter", "lateral", "layers", "scatter"):
        trials = [roughness._replace(**{name: value}) for value in _CANDIDATES[name]]
        roughness = min(trials, key=lambda trial: sum(inversion.unlikeliness(trial) for inversion in inversions))
    return roughness


def rehung(times: np.ndarray, velocities: np.ndarray, shift: float, water: float) -> Curve:
    """The same sediments under a seabed that is `shift` later."""
    return Curve(times + shift, np.sqrt(np.maximum((velocities**2 * times + water**2 * shift) / (times + shift), 1)))


class _Inversion:
    """For one site. The unknowns are squared interval velocities, and the data are relative errors of RMS velocity."""

    def __init__(self, sites: list[Site], number: int, limits: Limits) -> None:
        self.site, self.limits = sites[number], limits
        self.top = min(self.site.seabed or 0.0, limits.length - _CELL)
        cells = int(np.clip((limits.length - self.top) / _CELL + 0.501, 1, _MOST_CELLS))
        self.edges, self.water = np.linspace(self.top, limits.length, cells + 1), limits.water**2 * self.top
        self.depths, self.cell = (self.edges[1:] + self.edges[:-1]) / 2 - self.top, self.edges[1] - self.edges[0]
        self.picks, steps = _picks_around(sites, number, limits.water)
        self.expected = self._expected().clip(limits.slowest**2, limits.fastest**2)

        times, moments = self.picks.times, 2 * self.picks.velocities**2 * self.picks.times
        operator = np.clip(times[:, None] - self.edges[:-1], 0, self.cell) * self.expected / moments[:, None]
        self.misfit = 0.5 - self.water / moments - operator.sum(axis=1)
        apart = np.abs(np.subtract.outer(self.depths, self.depths))
        trend = _AT_SEABED + _WANDER * np.minimum.outer(self.depths, self.depths)
        if self.site.guide:  # away from picks, the function returns to the guide's layers
            trend = _FROM_GUIDE * np.exp(-apart / _GUIDE_TIME)
        self.trend, self.layers = trend @ operator.T, np.exp(-apart / _LAYER_TIME) @ operator.T
        self.trend_of_picks, self.layers_of_picks = operator @ self.trend, operator @ self.layers
        shared = np.minimum.outer(np.abs(steps), np.abs(steps)) * (np.outer(steps, steps) > 0)
        self.lateral = shared * np.exp(-np.abs(np.subtract.outer(times, times)) / _LATERAL_TIME)

    def _expected(self) -> np.ndarray:
        """The guide's layers, or else a steady rise from the velocity of the water that fits the picks."""
        if self.site.guide:
            return np.diff(np.r_[self.water, self.site.guide.at(self.edges[1:]) ** 2 * self.edges[1:]]) / self.cell
        below, water = self.picks.times - self.top, self.limits.water
        gradient = np.median((self.picks.velocities - water) / (0.5 * below**2 / self.picks.times))
        reached = np.minimum(self.depths, below.max()) + _GRADIENT_BELOW * np.maximum(self.depths - below.max(), 0)
        return (water + np.clip(gradient, 0, _STEEPEST_GRADIENT) * reached) ** 2

    def _solve(self, roughness: Roughness, rounds: int) -> tuple[np.ndarray, float]:
        """The picks' weights, and twice their negative log likelihood."""
        earth = self.trend_of_picks + roughness.layers**2 * self.layers_of_picks + roughness.lateral**2 * self.lateral
        plain = self.picks.errors**2 + (roughness.scatter * _CLEAR / np.minimum(self.picks.coherence, 2 * _CLEAR)) ** 2
        variances = plain
        for _ in range(rounds):
            factor = linalg.cholesky(earth + np.diag(variances), check_finite=False)
            weights = linalg.cho_solve((factor, False), self.misfit, check_finite=False)
            variances = plain + (_OUTLIER_SHARE * weights * variances) ** 2
        return weights, self.misfit @ weights + 2 * np.log(np.diag(factor)).sum()

    def unlikeliness(self, roughness: Roughness) -> float:
        return self._solve(roughness, 2)[1]

    def function(self, roughness: Roughness) -> Curve:
        squares = self.expected
        if len(self.misfit):
            squares = squares * (1 + (self.trend + roughness.layers**2 * self.layers) @ self._solve(roughness, 4)[0])
            squares = self._held_up(squares)
        moments = self.water + np.r_[0, np.cumsum(squares) * self.cell]
        moments = bounded_moments(moments, self.edges, self.limits.slowest, self.limits.fastest)

        own = self.site.events.times
        knots = _knots(np.r_[self.top, own[own < self.limits.length - _CELL], self.limits.length], self.edges, moments)
        result = np.sqrt(np.interp(knots, self.edges, moments) / knots)
        if self.site.guide and self.site.search:
            guide, search = self.site.guide.at(knots), self.site.search.at(knots)
            result = np.where(knots > self.top, result.clip(guide * (1 - search), guide * (1 + search)), result)
        return Curve(np.r_[0, knots], np.r_[result[0], result])

    def _held_up(self, squares: np.ndarray) -> np.ndarray:
        """Below the last clear reflection, what is coherent is mostly multiples, which must not slow the function."""
        clear = self.picks.coherence >= min(_CLEAR / 2, np.median(self.picks.coherence))
        beyond = self.depths + self.top - self.picks.times[clear].max()
        last = (beyond <= 0) & (beyond > -_LAST_LAYERS)
        return np.where(beyond > 0, np.maximum(squares, squares[last].mean()), squares) if last.any() else squares


def _picks_around(sites: list[Site], number: int, water: float) -> tuple[Events, np.ndarray]:
    """A site's picks with its neighbours', hung from its own seabed; and how many sites away each was made."""
    seabed, columns = sites[number].seabed, []
    for other in range(max(number - _NEIGHBOURS, 0), min(number + _NEIGHBOURS + 1, len(sites))):
        events, theirs = sites[other].events, sites[other].seabed
        moved = rehung(events.times, events.velocities, seabed - theirs if seabed and theirs else 0, water)
        columns.append(np.array([*moved, events.errors, events.coherence, np.full(len(moved.times), other - number)]))
    times, velocities, errors, coherence, steps = np.hstack(columns)
    kept = times > (seabed or 0)
    return Events(times, velocities, errors, coherence).take(kept), steps[kept]


def bounded_moments(moments: np.ndarray, times: np.ndarray, slowest: float, fastest: float) -> np.ndarray:
    """Follow v^2 t from its first value as closely as layers within those interval velocities can."""
    result = moments.copy()
    for i, step in enumerate(np.diff(times)):
        result[i + 1] = min(max(moments[i + 1], result[i] + slowest**2 * step), result[i] + fastest**2 * step)
    return result


def _knots(times: np.ndarray, edges: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """With more times where a straight line in RMS velocity would leave the function, as under a shallow seabed."""

    def between(early: float, late: float) -> list[float]:
        middle = (early + late) / 2
        three = np.maximum([early, middle, late], _CELL / 100)
        first, actual, last = np.sqrt(np.interp(three, edges, moments) / three)
        bent = abs((first + last) / 2 / actual - 1) > _KNOT_ERROR and late - early > 2 * _CELL
        return [*between(early, middle), *between(middle, late)] if bent or late - early > _WIDEST_GAP else [late]

    knots = np.array([times[0], *(knot for gap in pairwise(times) for knot in between(*gap))])
    return knots[knots > 0]
