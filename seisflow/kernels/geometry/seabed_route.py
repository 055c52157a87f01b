"""Follows the seabed along a line, through the arrivals that `arrivals.py` finds at each site.

Each arrival has a cost, which is low if it is the first that stands out of the noise and goes on to its neighbours, if
a multiple follows it, and if a sounding agrees. A step from site to site costs more the more its time, phase and
strength change. The seabed is the cheapest path (Viterbi, 1967), which may pass over sites.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.compiled import compiled
from seisflow.kernels.geometry.arrivals import Arrivals, Search

# The least strength of the seabed: against what follows closely, which may ring ahead of itself, and against anything.
_NEAR_SHARE, _NEAR_PERIODS, _FAR_SHARE = 0.15, 10, 0.08
# Noise that rings on, with no multiple, needs more against a strongest arrival that has one.
_RINGING_SHARE, _RINGING_TAIL = 0.3, 0.15
_BUBBLE_SHARE, _BUBBLE_PERIODS = 0.4, 12  # against the direct wave, on single traces
_SILENT_TAIL = 0.05  # of its strength
_NOISE_CONTRAST, _CLEAR_CONTRAST = 3.0, 6.0  # noise peaks reach the first, and seldom the second
_LIKELY = 0.5  # the belief from which an arrival counts with all its strength
_LEAST_COUNTED = 0.1  # the share of its strength with which even a noise peak counts
_WORTHLESS = 0.75  # of the least strength; an arrival's worth rises from there to as far above it
_EARLY_PERIODS, _RIVAL_PERIODS = 1.0, 6.0  # after the direct wave is due
_NEARLY_ALL = 0.8  # of the sites

# Steps from site to site.
_LEAST_STEP_PERIODS = 0.25
_USUAL_DIP = 0.15  # a sine
_ALIKE = 0.5  # of the strongest arrival at the site before: one at least so strong may be the same event
_LONGEST_MOVE = 8  # usual steps
_STRENGTH_COST = 0.5  # of a change by a factor of e
_LINKED_COST = 1.5  # arrivals joined by a cheaper step are one event
_LONGEST_SKIP = 3  # sites that a step may span

# Costs at one site, against the cost of one for turning the phase right round in a step.
_FAINT = 1.0  # of an arrival with no worth
_MISSED, _MOST_MISSED = 1.0, 1.5  # for each worthy arrival above it, of which so many count
_NO_ECHO, _OFF_SOUNDING = 0.25, 0.8
_NO_PICK = 2.0  # of passing over a site
_BREAK = 4.0  # of starting afresh, as at a cliff
_CLOSE_CALL = 0.2  # a rival that costs so little more leaves the pick in doubt
_DOUBTFUL_COST = 0.4  # beyond the cost of having no multiple
_JUMP_STEPS = 4  # usual steps
_SHORT_PIECE, _TINY_PIECE = 0.25, 10  # of the line, and in sites

_SOUNDING_PERIODS, _SOUNDING_SHARE = 1.5, 0.03  # for the wavelet's lag, and for the sounder's velocity and draught


class Evidence(NamedTuple):
    """What is known at each site beside its traces. Times are two-way seconds at zero offset."""

    distances: np.ndarray | None = None  # metres along the line
    soundings: np.ndarray | None = None  # NaN where there is none
    earliest: np.ndarray | float = 0.0
    latest: np.ndarray | float = np.inf
    threshold: float | None = None  # the seabed's least strength, as a share of the strongest arrival
    raw: bool = True  # not stacked, corrected or shaped: the source may ring, and the wavelet may lag


class Route(NamedTuple):
    choices: np.ndarray  # an arrival at each site, or -1
    doubtful: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.choices >= 0, values[np.arange(len(values)), self.choices], np.nan)


class _Steps(NamedTuple):
    """What the cost of a step is worked out from. The first three are sites x arrivals."""

    times: np.ndarray  # at zero offset
    phasors: np.ndarray
    logs: np.ndarray  # of the strength; -inf for an arrival that is not allowed
    usual: np.ndarray  # the change of time that is to be expected from the site before
    phase_weight: float  # near 0 where a rough seabed gives each site a phase of its own


def follow(arrivals: Arrivals, allowed: np.ndarray, search: Search, evidence: Evidence) -> Route:
    """The cheapest path through the allowed arrivals. It is in doubt where it is costly, or has a close rival."""
    strengths = arrivals.strengths * allowed
    steps = _steps(arrivals, strengths, search, evidence.distances)
    belief = _ramp(arrivals.contrasts, _NOISE_CONTRAST, _CLEAR_CONTRAST) * _continuity(steps)
    costs = _costs(arrivals, strengths, belief, search.period, evidence.threshold)
    if evidence.soundings is not None:
        costs += _sounding_costs(steps.times, costs, evidence.soundings, search.period)
    path = _filled_in(_without_strays(*_cheapest_path(costs, steps), steps), costs, steps)
    doubtful = path.doubtful | ~_wins_clearly(path, arrivals, costs, search.period)
    if evidence.threshold is None:
        doubtful |= _lies_under_another(path, arrivals, strengths * (belief > _LIKELY), search.period)
    return Route(path.choices, doubtful)


def _wins_clearly(path: Route, arrivals: Arrivals, costs: np.ndarray, period: float) -> np.ndarray:
    """Where the chosen arrival is cheap, and cheaper than any other that is not part of the same wavelet."""
    rivals = np.where(np.abs(arrivals.times - path.of(arrivals.times)[:, None]) > period, costs, np.inf)
    own = path.of(costs - _NO_ECHO * (arrivals.echo_times == 0))
    return (path.of(costs) + _CLOSE_CALL < rivals.min(axis=1)) & (own < _DOUBTFUL_COST)


def _lies_under_another(path: Route, arrivals: Arrivals, likely: np.ndarray, period: float) -> np.ndarray:
    """Where the path has passed over an earlier arrival that is no bubble. `likely` are the events' strengths."""
    earlier = arrivals.times < path.of(arrivals.times)[:, None] - period
    earlier &= likely > _bubble_strengths(arrivals, period)
    return (likely * earlier).max(axis=1) > _NEAR_SHARE * path.of(arrivals.strengths)


def direct_waves(arrivals: Arrivals, period: float) -> np.ndarray:
    """The direct waves that heave or a bad channel has tilted, until they passed for reflections.

    A seabed so early is found at nearly all sites, and nothing long after it rises out of quiet to rival it.
    """
    delays = (arrivals.times - arrivals.direct_times[:, None]) / period
    early = (delays < _EARLY_PERIODS) & (arrivals.strengths > 0) & (arrivals.direct_times[:, None] > 0)
    strengths, tails = ((values * early).max(axis=1, keepdims=True) for values in (arrivals.strengths, arrivals.tails))
    rivals = (delays > _RIVAL_PERIODS) & (arrivals.contrasts > _CLEAR_CONTRAST) & (tails < _RINGING_TAIL)
    rivalled = (rivals & (arrivals.strengths > _RINGING_SHARE * strengths)).any(axis=1).mean() > 0.5
    return early & (rivalled or early.any(axis=1).mean() < _NEARLY_ALL)


def vertical_times(times: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Of a level seabed at zero offset: t0 = sqrt(t^2 - d^2), where d is the direct wave's time."""
    return np.sqrt(np.maximum(np.maximum(times, 0) ** 2 - direct**2, 0))


def sounding_tolerance(soundings: np.ndarray, period: float) -> np.ndarray:
    return _SOUNDING_PERIODS * period + _SOUNDING_SHARE * soundings


def _steps(arrivals: Arrivals, strengths: np.ndarray, search: Search, distances: np.ndarray | None) -> _Steps:
    """The usual step allows for dip, and for heave as the strongest arrivals show it."""
    times = vertical_times(arrivals.times, arrivals.direct_times[:, None])
    sites, strongest = np.arange(len(times) - 1), strengths[:-1].argmax(axis=1)
    alike = strengths[1:] > _ALIKE * strengths[sites, strongest, None]
    moves = np.abs(times[1:] - times[sites, strongest, None]).min(axis=1, where=alike, initial=np.inf)
    moves = moves[np.isfinite(moves)]
    usual = np.full(len(times), max(_LEAST_STEP_PERIODS * search.period, 2 * np.median(moves) if len(moves) else 0))
    if distances is not None:
        usual[1:] += 2 * _USUAL_DIP * np.abs(np.diff(distances)) / search.water_velocity
    phasors = np.exp(1j * arrivals.phases)
    loudest = phasors[np.arange(len(times)), strengths.argmax(axis=1)]
    steadiness = abs(np.sum(loudest[1:] * loudest[:-1].conj())) / max(len(sites), 1)
    with np.errstate(divide="ignore"):
        return _Steps(times, phasors, np.log(strengths), usual, float(min(2 * steadiness, 1)))


@compiled
def _step_cost(steps: _Steps, site: int, own: int, earlier: int, other: int) -> float:
    """From arrival `other` at site `earlier` to `own` at `site`. The logarithm lets a rare large move through."""
    move = (steps.times[site, own] - steps.times[earlier, other]) / (steps.usual[site] * (site - earlier))
    turn = 0.5 * steps.phase_weight * (1 - (steps.phasors[site, own] * steps.phasors[earlier, other].conjugate()).real)
    change = _STRENGTH_COST * abs(steps.logs[site, own] - steps.logs[earlier, other])
    return np.log1p(move * move) + turn + change if abs(move) < _LONGEST_MOVE and change < np.inf else np.inf


def _continuity(steps: _Steps) -> np.ndarray:
    """From 0 for an arrival with a like at one site around it, to 1 for one with a like at three of the four."""
    occupied = np.isfinite(steps.logs).any(axis=1).astype(float)
    around = ndimage.convolve1d(occupied, np.array([1.0, 1, 0, 1, 1]), mode="constant")[:, None]
    return np.where(around > 0, np.clip(2 * _links(steps).sum(axis=0) / np.maximum(around, 1) - 0.5, 0, 1), 1)


@compiled
def _links(steps: _Steps) -> np.ndarray:
    """For each of the two sites on either side, whether each arrival has a like there."""
    count, kept = steps.times.shape
    linked = np.zeros((4, count, kept), np.bool_)
    for site in range(count):
        for back in range(1, min(site, 2) + 1):
            for own in range(kept):
                for other in range(kept):
                    if _step_cost(steps, site, own, site - back, other) < _LINKED_COST:
                        linked[back - 1, site, own] = linked[back + 1, site - back, other] = True
    return linked


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """From 0 to 1 with the logarithm."""
    return np.log(np.clip(values, low, high) / low) / np.log(high / low)


def _costs(
    arrivals: Arrivals, strengths: np.ndarray, belief: np.ndarray, period: float, threshold: float | None
) -> np.ndarray:
    """An arrival costs for being faint or noise, and for each earlier one that is neither.

    `belief` runs from 0 for noise to 1 for an event. Its worth is that, times the same measure of being strong enough.
    """
    believed = strengths * np.clip(belief / _LIKELY, _LEAST_COUNTED, 1)
    least = (
        _least_strengths(arrivals, believed, period) if threshold is None else threshold * believed.max(axis=1)[:, None]
    )
    worth = belief * _ramp(strengths / (least + 1e-30), _WORTHLESS, 1 / _WORTHLESS)
    missed = np.cumsum(worth, axis=1) - worth
    costs = _FAINT * (1 - worth) + _MISSED * np.minimum(missed, _MOST_MISSED) + _NO_ECHO * (arrivals.echo_times == 0)
    return np.where(strengths > 0, costs, np.inf)


def _least_strengths(arrivals: Arrivals, believed: np.ndarray, period: float) -> np.ndarray:
    """What each arrival needs to be the seabed, and not the forerunner of a stronger one, ringing or a bubble."""
    loudest = believed.argmax(axis=1, keepdims=True)
    strongest, echoed = (np.take_along_axis(each, loudest, axis=1) for each in (believed, arrivals.echo_times > 0))
    rings = echoed & (arrivals.tails > _RINGING_TAIL) & (arrivals.echo_times == 0)
    least = strongest * np.where(rings, _RINGING_SHARE, _FAR_SHARE)
    for ahead in range(1, believed.shape[1]):
        close = arrivals.times[:, ahead:] - arrivals.times[:, :-ahead] < _NEAR_PERIODS * period
        least[:, :-ahead] = np.maximum(least[:, :-ahead], _NEAR_SHARE * believed[:, ahead:] * close)
    # Silence follows a bubble, where beds and a multiple would follow a seabed: it must then match the strongest.
    share = np.where((arrivals.tails < _SILENT_TAIL) & (arrivals.echo_times == 0), 1, _BUBBLE_SHARE)
    return np.maximum(least, np.minimum(_bubble_strengths(arrivals, period), share * strongest))


def _bubble_strengths(arrivals: Arrivals, period: float) -> np.ndarray:
    """The most that the direct wave's bubble may have at each arrival's time."""
    soon = arrivals.times - arrivals.direct_times[:, None] < _BUBBLE_PERIODS * period
    return _BUBBLE_SHARE * arrivals.direct_strengths[:, None] * soon


def _sounding_costs(times: np.ndarray, costs: np.ndarray, soundings: np.ndarray, period: float) -> np.ndarray:
    """Soundings count only if they fall on some likely arrival at most sites: others are in feet, or stuck."""
    misfits = np.nan_to_num(np.abs(times - soundings[:, None]) / sounding_tolerance(soundings, period)[:, None])
    near = ((misfits < 1) & (costs < _NO_PICK)).any(axis=1)[np.isfinite(soundings)]
    return _OFF_SOUNDING * np.minimum(misfits, 1) ** 2 * (2 * near.sum() > len(near))


@compiled
def _cheapest_path(costs: np.ndarray, steps: _Steps) -> tuple[np.ndarray, np.ndarray]:
    """The arrival at each site, or -1; and where the path starts afresh. Arrivals are numbered through all sites."""
    count, kept = costs.shape
    totals, parents = np.full((count, kept), np.inf), np.full((count, kept), -1)
    afresh = np.zeros((count, kept), np.bool_)
    cheapest, end = -_BREAK, -1  # of all paths so far; the first start is free
    for site in range(count):
        for own in range(kept):
            if costs[site, own] == np.inf:
                continue
            best, parent, broken = cheapest + _BREAK, end, end >= 0
            for earlier in range(max(site - _LONGEST_SKIP, 0), site):
                for other in range(kept):
                    total = totals[earlier, other] + _NO_PICK * (site - earlier - 1)
                    if total < best:
                        total += _step_cost(steps, site, own, earlier, other)
                        if total < best:
                            best, parent, broken = total, earlier * kept + other, False
            totals[site, own], parents[site, own], afresh[site, own] = best + costs[site, own], parent, broken
        cheapest += _NO_PICK
        for own in range(kept):
            if totals[site, own] < cheapest + _BREAK * (end < 0):
                cheapest, end = totals[site, own], site * kept + own
    choices, breaks = np.full(count, -1), np.zeros(count, np.bool_)
    while end >= 0:
        site, own = divmod(end, kept)
        choices[site], breaks[site], end = own, afresh[site, own], parents[site, own]
    return choices, breaks


def _without_strays(choices: np.ndarray, breaks: np.ndarray, steps: _Steps) -> Route:
    """Where the path jumps, the shorter piece is in doubt. It is dropped if it is short and the deeper one."""
    path = Route(choices.copy(), np.zeros(len(choices), bool))
    sites = np.flatnonzero(choices >= 0)
    times = steps.times[sites, choices[sites]]
    jumps = breaks[sites[1:]] & (np.abs(np.diff(times)) > _JUMP_STEPS * np.diff(np.cumsum(steps.usual)[sites]))
    pieces = np.split(np.arange(len(sites)), np.flatnonzero(jumps) + 1)
    for before, after in pairwise(pieces):
        piece, falls = min(after, before, key=len), times[after[0]] > times[before[-1]]
        path.doubtful[sites[piece]], deeper = True, falls == (piece is after)
        if len(piece) < _SHORT_PIECE * len(sites) and (deeper or len(piece) < _TINY_PIECE):
            path.choices[sites[piece]] = -1
    return path


def _filled_in(path: Route, costs: np.ndarray, steps: _Steps) -> Route:
    """A site that a steep wave made the path pass over gets its own best arrival, if that is good and not far off."""
    sites, best = np.arange(len(costs)), costs.argmin(axis=1)
    if not (found := path.choices >= 0).any():
        return path
    between = np.interp(sites, sites[found], path.of(steps.times)[found])
    near = np.abs(steps.times[sites, best] - between) < _JUMP_STEPS * steps.usual
    taken = ~found & ~path.doubtful & near & (costs[sites, best] < _DOUBTFUL_COST + _NO_ECHO)
    return path._replace(choices=np.where(taken, best, path.choices))
