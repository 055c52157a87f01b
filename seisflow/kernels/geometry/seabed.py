"""Tracks the seabed along a line, through the arrivals that `arrivals.py` finds at each site.

Each arrival has a cost, which is low if it is the first that stands out of the noise and goes on to its neighbours, if
a multiple follows it, and if a sounding agrees. A step from site to site costs more the more its time, phase and
strength change. The seabed is the cheapest path (Viterbi, 1967), which may pass over sites.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.compiled import compiled
from seisflow.kernels.geometry.arrivals import LAG_PERIODS, Arrivals, Search, find_arrivals
from seisflow.kernels.geometry.binning import local_line

LOW_CUT = 0.48  # times the line's frequency

# The least strength of the seabed: against what follows closely, which may ring ahead of itself, and against anything.
_NEAR_SHARE, _NEAR_PERIODS, _FAR_SHARE = 0.15, 10, 0.08
# Noise that rings on, with no multiple, needs more against a strongest arrival that has one.
_RINGING_SHARE, _RINGING_TAIL = 0.3, 0.15
_BUBBLE_SHARE, _BUBBLE_PERIODS = 0.4, 12  # against the direct wave, on single traces
_NOISE_CONTRAST, _CLEAR_CONTRAST = 3.0, 6.0  # noise peaks reach the first, and seldom the second
_EARLY_PERIODS, _RIVAL_PERIODS = 1.0, 6.0  # after the direct wave is due
_NEARLY_ALL = 0.8  # of the sites
_LEAST_STEP_PERIODS = 0.25
_USUAL_DIP = 0.15  # a sine
_LINKED_COST = 1.5  # arrivals joined by a cheaper step are one event
_LONGEST_SKIP = 3  # sites that a step may span

# Costs at one site.
_MISSED, _FAINT, _NO_ECHO, _OFF_SOUNDING = 1.0, 1.0, 0.25, 0.8
_NO_PICK, _BREAK = 2.0, 4.0
_CLOSE_CALL = 0.2  # a rival that costs so little more leaves the pick in doubt
_DOUBTFUL_COST = 0.4  # beyond the cost of having no multiple
_JUMP_STEPS = 4  # usual steps
_SHORT_PIECE = 0.25  # of the line

_SOUNDING_PERIODS, _SOUNDING_SHARE = 1.5, 0.03  # for the wavelet's lag, and for the sounder's velocity and draught
_SOUNDINGS_COMPARED, _WILD_SHARE, _WILD_STEPS = 9, 0.15, 6
_FIXED_PERIODS = 0.03  # no real seabed keeps its time so closely along a line
_FEWEST_TO_JUDGE = 10  # sites, to call an event fixed
_PHASE_SITES = 21
_ZERO_PHASE = np.radians(10)
_STEADY_TURN = 2.5  # standard deviations of the mean of phasors that point anywhere
_WIDE_ANGLE = 0.6  # a sine, beyond which a hard seabed turns the phase


class Evidence(NamedTuple):
    """What is known at each site beside its traces. Times are two-way seconds at zero offset."""

    distances: np.ndarray | None = None  # metres along the line
    soundings: np.ndarray | None = None  # NaN where there is none
    earliest: np.ndarray | float = 0.0
    latest: np.ndarray | float = np.inf
    threshold: float | None = None  # the seabed's least strength, as a share of the strongest arrival
    raw: bool = True  # not stacked, corrected or shaped: the source may ring, and the wavelet may lag


class Picks(NamedTuple):
    """One value for each site. Nothing is smoothed, and times are NaN where no seabed was found."""

    times: np.ndarray  # two-way seconds at zero offset, less the lag
    recorded: np.ndarray  # seconds of the envelope's peak, at the site's mean offset
    doubtful: np.ndarray
    lag: float | None  # seconds by which that peak is late, if the first multiple or the soundings show it
    ringing: float | None  # the time of an arrival that was passed over for being the same at every site
    off_soundings: float | None  # seconds by which the picks are later than soundings that were too far off to use


def pick_seabed(
    samples: np.ndarray,
    offsets: np.ndarray | float,
    dt: float,
    period: float,
    water_velocity: float = 1500.0,
    evidence: Evidence | None = None,
) -> Picks:
    """The seabed on sites x samples, or sites x near traces x samples, in order along the line and from time zero.

    `offsets` broadcasts to the traces, and is zero for a stack. Traces of zeros are left out.
    """
    samples = samples.reshape(len(samples), -1, samples.shape[-1])
    offsets = np.asarray(offsets, float)
    offsets = np.broadcast_to(offsets.reshape(-1, 1) if samples.shape[1] == 1 else offsets, samples.shape[:2])
    live, search = samples.any(axis=2), Search(period, water_velocity, LOW_CUT / period)
    arrivals = find_arrivals(samples[live], offsets[live], live.sum(axis=1), dt, search)
    return track_seabed(arrivals, search, evidence or Evidence())


def track_seabed(arrivals: Arrivals, search: Search, evidence: Evidence) -> Picks:
    period, direct = search.period, arrivals.direct_times
    vertical = _vertical(arrivals.times, direct[:, None])
    allowed = (vertical >= np.reshape(evidence.earliest, (-1, 1))) & (vertical <= np.reshape(evidence.latest, (-1, 1)))
    allowed &= ~_direct_waves(arrivals, period)
    path, ringing = _follow(arrivals, allowed, search, evidence), None
    if evidence.raw and (later := _behind_ringing(path, arrivals, allowed, search, evidence)):
        path, ringing = later, float(np.nanmedian(path.of(arrivals.times)))
    recorded = _in_phase(path, arrivals)
    lag = _lag(path, arrivals, period) if evidence.raw else None
    if lag is None and evidence.raw and evidence.soundings is not None:
        lag = _common_lag(recorded - np.hypot(evidence.soundings, direct), period)
    times = _vertical(recorded - (lag or 0), direct)
    # Within half a period of the direct wave, the seabed cannot be told from it.
    doubtful = path.doubtful | (recorded - (lag or 0) - direct < 0.5 * period * (direct > 0))
    off_soundings = None
    if evidence.soundings is not None and np.isfinite(misfits := times - evidence.soundings).any():
        apart = np.abs(misfits) > 2 * _sounding_tolerance(evidence.soundings, period)
        if apart.sum() > 0.5 * np.isfinite(misfits).sum():
            off_soundings = float(np.nanmedian(misfits))
        else:
            doubtful |= apart
    return Picks(times, recorded, doubtful, lag, ringing, off_soundings)


def wild_soundings(depths: np.ndarray) -> np.ndarray:
    """Which depths, in order along the line, lie far from the median of their neighbours (a Hampel filter)."""
    if len(depths) < 3:
        return np.zeros(len(depths), bool)
    usual = ndimage.median_filter(depths, _SOUNDINGS_COMPARED, mode="mirror")
    steps = np.abs(np.diff(depths, prepend=depths[1]))
    steps = ndimage.percentile_filter(steps, 40, 2 * _SOUNDINGS_COMPARED + 1, mode="mirror")
    return np.abs(depths - usual) > np.maximum(_WILD_SHARE * usual, _WILD_STEPS * steps)


def smooth_picks(places: np.ndarray, times: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The picks that were found, smoothed over `length` of them. So are their places, lest a gap bend a slope."""
    found = np.isfinite(times)
    places, times = (local_line(values[found], np.ones(found.sum()), length // 2) for values in (places, times))
    return places, times


class _Path(NamedTuple):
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


def _vertical(times: np.ndarray, direct: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.maximum(times, 0) ** 2 - direct**2, 0))


def _direct_waves(arrivals: Arrivals, period: float) -> np.ndarray:
    """The direct waves that heave or a bad channel has tilted, until they passed for reflections.

    A seabed so early is found at nearly all sites, and nothing long after it rises out of quiet to rival it.
    """
    delays = (arrivals.times - arrivals.direct_times[:, None]) / period
    early = (delays < _EARLY_PERIODS) & (arrivals.strengths > 0) & (arrivals.direct_times[:, None] > 0)
    strengths, tails = ((values * early).max(axis=1, keepdims=True) for values in (arrivals.strengths, arrivals.tails))
    rivals = (delays > _RIVAL_PERIODS) & (arrivals.contrasts > _CLEAR_CONTRAST) & (tails < _RINGING_TAIL)
    rivalled = (rivals & (arrivals.strengths > _RINGING_SHARE * strengths)).any(axis=1).mean() > 0.5
    return early & (rivalled or early.any(axis=1).mean() < _NEARLY_ALL)


def _sounding_tolerance(soundings: np.ndarray, period: float) -> np.ndarray:
    return _SOUNDING_PERIODS * period + _SOUNDING_SHARE * soundings


def _follow(arrivals: Arrivals, allowed: np.ndarray, search: Search, evidence: Evidence) -> _Path:
    strengths = arrivals.strengths * allowed
    steps = _steps(arrivals, strengths, search, evidence.distances)
    belief = _ramp(arrivals.contrasts, _NOISE_CONTRAST, _CLEAR_CONTRAST) * _continuity(steps)
    costs = _costs(arrivals, strengths, belief, search.period, evidence.threshold)
    if evidence.soundings is not None:
        costs += _sounding_costs(steps.times, costs, evidence.soundings, search.period)
    path = _filled_in(_without_strays(*_cheapest_path(costs, steps), steps), costs, steps)
    rivals = np.where(np.abs(arrivals.times - path.of(arrivals.times)[:, None]) > search.period, costs, np.inf)
    own = path.of(costs - _NO_ECHO * (arrivals.echo_times == 0))
    sure = (path.of(costs) + _CLOSE_CALL < rivals.min(axis=1)) & (own < _DOUBTFUL_COST)
    earlier = (arrivals.times < path.of(arrivals.times)[:, None] - search.period) & (belief > 0.5)
    earlier &= strengths > _bubble_strengths(arrivals, search.period)
    passed = (strengths * earlier).max(axis=1) > _NEAR_SHARE * path.of(strengths)
    return _Path(path.choices, path.doubtful | ~sure | (passed & (evidence.threshold is None)))


def _without_strays(choices: np.ndarray, breaks: np.ndarray, steps: _Steps) -> _Path:
    """Where the path jumps, the shorter piece is in doubt. It is dropped if it is short and the deeper one."""
    path = _Path(choices.copy(), np.zeros(len(choices), bool))
    sites = np.flatnonzero(choices >= 0)
    times = steps.times[sites, choices[sites]]
    jumps = breaks[sites[1:]] & (np.abs(np.diff(times)) > _JUMP_STEPS * np.diff(np.cumsum(steps.usual)[sites]))
    pieces = np.split(np.arange(len(sites)), np.flatnonzero(jumps) + 1)
    for before, after in pairwise(pieces):
        piece, falls = min(after, before, key=len), times[after[0]] > times[before[-1]]
        path.doubtful[sites[piece]], deeper = True, falls == (piece is after)
        if len(piece) < _SHORT_PIECE * len(sites) and (deeper or len(piece) < _FEWEST_TO_JUDGE):
            path.choices[sites[piece]] = -1
    return path


def _filled_in(path: _Path, costs: np.ndarray, steps: _Steps) -> _Path:
    """A site that a steep wave made the path pass over gets its own best arrival, if that is good and not far off."""
    sites, best = np.arange(len(costs)), costs.argmin(axis=1)
    if not (found := path.choices >= 0).any():
        return path
    between = np.interp(sites, sites[found], path.of(steps.times)[found])
    near = np.abs(steps.times[sites, best] - between) < _JUMP_STEPS * steps.usual
    taken = ~found & ~path.doubtful & near & (costs[sites, best] < _DOUBTFUL_COST + _NO_ECHO)
    return path._replace(choices=np.where(taken, best, path.choices))


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """From 0 to 1 with the logarithm."""
    return np.log(np.clip(values, low, high) / low) / np.log(high / low)


def _steps(arrivals: Arrivals, strengths: np.ndarray, search: Search, distances: np.ndarray | None) -> _Steps:
    """The usual step allows for dip, and for heave as the strongest arrivals show it."""
    times = _vertical(arrivals.times, arrivals.direct_times[:, None])
    sites, strongest = np.arange(len(times) - 1), strengths[:-1].argmax(axis=1)
    alike = strengths[1:] > 0.5 * strengths[sites, strongest, None]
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
    move = (steps.times[site, own] - steps.times[earlier, other]) / (steps.usual[site] * (site - earlier))
    turn = 0.5 * steps.phase_weight * (1 - (steps.phasors[site, own] * steps.phasors[earlier, other].conjugate()).real)
    change = 0.5 * abs(steps.logs[site, own] - steps.logs[earlier, other])
    return np.log1p(move * move) + turn + change if abs(move) < 8 and change < np.inf else np.inf


def _continuity(steps: _Steps) -> np.ndarray:
    """From 0 for an arrival with no like at the sites around, to 1 for one with a like at most of them."""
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


def _costs(
    arrivals: Arrivals, strengths: np.ndarray, belief: np.ndarray, period: float, threshold: float | None
) -> np.ndarray:
    """An arrival costs for being faint or noise, and for each earlier one that is neither."""
    believed = strengths * np.clip(2 * belief, 0.1, 1)
    least = (
        _least_strengths(arrivals, believed, period) if threshold is None else threshold * believed.max(axis=1)[:, None]
    )
    worth = belief * _ramp(strengths / (least + 1e-30), 0.75, 1 / 0.75)
    missed = np.cumsum(worth, axis=1) - worth
    costs = _FAINT * (1 - worth) + _MISSED * np.minimum(missed, 1.5) + _NO_ECHO * (arrivals.echo_times == 0)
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
    return np.maximum(least, np.minimum(_bubble_strengths(arrivals, period), _BUBBLE_SHARE * strongest))


def _bubble_strengths(arrivals: Arrivals, period: float) -> np.ndarray:
    """The most that the direct wave's bubble may have at each arrival's time."""
    soon = arrivals.times - arrivals.direct_times[:, None] < _BUBBLE_PERIODS * period
    return _BUBBLE_SHARE * arrivals.direct_strengths[:, None] * soon


def _sounding_costs(times: np.ndarray, costs: np.ndarray, soundings: np.ndarray, period: float) -> np.ndarray:
    """Soundings count only if they fall on some likely arrival at most sites: others are in feet, or stuck."""
    misfits = np.nan_to_num(np.abs(times - soundings[:, None]) / _sounding_tolerance(soundings, period)[:, None])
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


def _spread(values: np.ndarray) -> float:
    """The median distance from the median, of those that are known."""
    values = values[np.isfinite(values)]
    return float(np.median(np.abs(values - np.median(values)))) if len(values) else np.inf


def _behind_ringing(
    first: _Path, arrivals: Arrivals, allowed: np.ndarray, search: Search, evidence: Evidence
) -> _Path | None:
    """A path behind `first`, if that is the source's ringing or its bubble on single traces.

    Such an arrival keeps its time, and no multiple follows it. Since a modelled seabed can do the same, the path behind
    must also heave, or lie far deeper, or be the stronger where a direct wave is stronger still.
    """
    fixed, path = _FIXED_PERIODS * search.period, first
    if np.count_nonzero(first.choices >= 0) < _FEWEST_TO_JUDGE:
        return None
    for _ in range(arrivals.times.shape[1]):
        times = _in_phase(path, arrivals)
        if _spread(times) > fixed:
            break
        if _lag(path, arrivals, search.period) is not None:
            return None
        start, strength = np.nanmedian(times), np.nanmedian(path.of(arrivals.strengths))
        path = _follow(arrivals, allowed & (arrivals.times > start + 0.5 * search.period), search, evidence)
        if np.mean(path.doubtful) > 0.5:
            return None
    if path is first:
        return None
    heaves = _spread(np.diff(times, 2)) > 10 * fixed
    bubble = strength < min(np.median(arrivals.direct_strengths), np.nanmedian(path.of(arrivals.strengths)))
    return path if heaves or bubble or np.nanmedian(times) > 3 * start else None


def _in_phase(path: _Path, arrivals: Arrivals) -> np.ndarray:
    """The path's times, each moved to where its phase is that of its neighbours: noise moves an envelope further."""
    phasors = np.nan_to_num(np.exp(1j * path.of(arrivals.phases)))
    usual, found = (ndimage.uniform_filter1d(values, _PHASE_SITES) for values in (phasors, np.abs(phasors)))
    turns, rates = np.angle(phasors * usual.conj()), path.of(arrivals.rates)
    steady = (np.abs(usual) > 0.7 * found) & (np.abs(turns) < np.pi / 2) & (rates > 0)
    if not steady.any():
        return path.of(arrivals.times)
    return path.of(arrivals.times) - steady * turns / np.median(rates[steady])


def _lag(path: _Path, arrivals: Arrivals, period: float) -> float | None:
    """How late the envelope peaks, if a multiple of the other polarity shows it alike at most sites.

    With t and m the times of the seabed and its multiple, and d the direct wave's, a flat seabed has

        (m - lag)^2 - d^2 = 4 ((t - lag)^2 - d^2).
    """
    echoed = path.of(arrivals.echo_times) > 0
    if echoed.sum() < max(3, 0.4 * np.count_nonzero(path.choices >= 0)):
        return None
    times, echoes, phases, echo_phases = (
        path.of(values)[echoed]
        for values in (arrivals.times, arrivals.echo_times, arrivals.phases, arrivals.echo_phases)
    )
    direct = arrivals.direct_times[echoed]
    lags = (4 * times - echoes - np.sqrt(4 * (echoes - times) ** 2 + 9 * direct**2)) / 3
    turn = np.mean(np.exp(1j * (echo_phases - phases)))
    reversed_ = turn.real < 0 or np.median(direct / times) > _WIDE_ANGLE
    if (
        not reversed_
        or abs(turn) < min(_STEADY_TURN / np.sqrt(len(lags)), 0.5)
        or (lag := _common_lag(lags, period)) is None
    ):
        return None
    if abs(np.angle(np.exp(2j * phases).sum())) < 2 * _ZERO_PHASE and _spread(times) < 0.1 * period:
        return 0.0  # the wavelet may be zero phase, and under a flat seabed a primary may pass for the multiple
    return lag


def _common_lag(lags: np.ndarray, period: float) -> float | None:
    """The median, if it is one that a wavelet can have and the sites agree on it."""
    if _spread(lags) > 0.25 * period:
        return None
    lag = float(np.nanmedian(lags))
    return max(lag, 0.0) if LAG_PERIODS[0] <= lag / period <= LAG_PERIODS[1] else None
