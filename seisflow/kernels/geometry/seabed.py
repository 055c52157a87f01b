"""Picks the seabed along a line.

`arrivals.py` finds the candidates and `seabed_route.py` the path through them. Here that path is checked for being the
source's ringing, timed by its phase, and freed of the wavelet's lag.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.geometry.arrivals import LAG_PERIODS, Arrivals, Search, find_arrivals
from seisflow.kernels.geometry.curves import local_line
from seisflow.kernels.geometry.seabed_route import (
    Evidence,
    Route,
    direct_waves,
    follow,
    sounding_tolerance,
    vertical_times,
)

__all__ = ["LOW_CUT", "Evidence", "Picks", "pick_seabed", "smooth_picks", "track_seabed", "wild_soundings"]

LOW_CUT = 0.48  # times the line's frequency

# A wild sounding is off its neighbours' median by a share of the depth, and by several of their usual steps.
_SOUNDINGS_COMPARED, _WILD_SHARE, _WILD_STEPS = 9, 0.15, 6
_USUAL_STEP_PCT = 40  # under the median, since each wild sounding makes two wild steps
_APART = 2  # tolerances between a pick and its sounding, beyond which they disagree
_RESOLVED_PERIODS = 0.5  # arrivals any closer cannot be told apart

_FIXED_PERIODS = 0.03  # no real seabed keeps its time so closely along a line
_FEWEST_TO_JUDGE = 10  # sites, to call an event fixed
_HEAVING = 10  # times that spread, in the second difference of a seabed's times
_FAR_DEEPER = 3  # times the ringing's time

_PHASE_SITES = 21  # whose mean phase is a site's guide
_STEADY_PHASE = 0.7  # the least length of their mean phasor

_FEWEST_ECHOES, _ECHOED_SHARE = 3, 0.4  # sites with a multiple, and their share of those with a pick
_ZERO_PHASE = np.radians(10)
_FLAT_PERIODS = 0.1  # the spread of a flat seabed's times
_STEADY_TURN = 2.5  # standard deviations of the mean of phasors that point anywhere
_ENOUGH_TURN = 0.5  # the length of that mean that will do, however few the sites
_WIDE_ANGLE = 0.6  # a sine, beyond which a hard seabed turns the phase
_AGREED_PERIODS = 0.25  # the spread of lags that are one and the same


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
    """As `pick_seabed`, from arrivals that may have been found a part of the line at a time."""
    period, direct = search.period, arrivals.direct_times
    vertical = vertical_times(arrivals.times, direct[:, None])
    allowed = (vertical >= np.reshape(evidence.earliest, (-1, 1))) & (vertical <= np.reshape(evidence.latest, (-1, 1)))
    allowed &= ~direct_waves(arrivals, period)
    path, ringing = follow(arrivals, allowed, search, evidence), None
    if evidence.raw and (later := _behind_ringing(path, arrivals, allowed, search, evidence)):
        path, ringing = later, float(np.nanmedian(path.of(arrivals.times)))
    recorded = _in_phase(path, arrivals)
    lag = _lag(path, arrivals, period) if evidence.raw else None
    if lag is None and evidence.raw and evidence.soundings is not None:
        lag = _common_lag(recorded - np.hypot(evidence.soundings, direct), period)
    times = vertical_times(recorded - (lag or 0), direct)
    doubtful = path.doubtful | (recorded - (lag or 0) - direct < _RESOLVED_PERIODS * period * (direct > 0))
    off_soundings = None
    if evidence.soundings is not None and np.isfinite(misfits := times - evidence.soundings).any():
        apart = np.abs(misfits) > _APART * sounding_tolerance(evidence.soundings, period)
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
    steps = ndimage.percentile_filter(steps, _USUAL_STEP_PCT, 2 * _SOUNDINGS_COMPARED + 1, mode="mirror")
    return np.abs(depths - usual) > np.maximum(_WILD_SHARE * usual, _WILD_STEPS * steps)


def smooth_picks(places: np.ndarray, times: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The picks that were found, smoothed over `length` of them. So are their places, lest a gap bend a slope."""
    found = np.isfinite(times)
    places, times = (local_line(values[found], np.ones(found.sum()), length // 2) for values in (places, times))
    return places, times


def _spread(values: np.ndarray) -> float:
    """The median distance from the median, of those that are known."""
    values = values[np.isfinite(values)]
    return float(np.median(np.abs(values - np.median(values)))) if len(values) else np.inf


def _behind_ringing(
    first: Route, arrivals: Arrivals, allowed: np.ndarray, search: Search, evidence: Evidence
) -> Route | None:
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
        path = follow(
            arrivals, allowed & (arrivals.times > start + _RESOLVED_PERIODS * search.period), search, evidence
        )
        if np.mean(path.doubtful) > 0.5:
            return None
    if path is first:
        return None
    heaves = _spread(np.diff(times, 2)) > _HEAVING * fixed
    bubble = strength < min(np.median(arrivals.direct_strengths), np.nanmedian(path.of(arrivals.strengths)))
    return path if heaves or bubble or np.nanmedian(times) > _FAR_DEEPER * start else None


def _in_phase(path: Route, arrivals: Arrivals) -> np.ndarray:
    """The path's times, each moved to where its phase is that of its neighbours: noise moves an envelope further."""
    phasors = np.nan_to_num(np.exp(1j * path.of(arrivals.phases)))
    usual, found = (ndimage.uniform_filter1d(values, _PHASE_SITES) for values in (phasors, np.abs(phasors)))
    turns, rates = np.angle(phasors * usual.conj()), path.of(arrivals.rates)
    steady = (np.abs(usual) > _STEADY_PHASE * found) & (np.abs(turns) < np.pi / 2) & (rates > 0)
    if not steady.any():
        return path.of(arrivals.times)
    return path.of(arrivals.times) - steady * turns / np.median(rates[steady])


def _lag(path: Route, arrivals: Arrivals, period: float) -> float | None:
    """How late the envelope peaks, if a multiple of the other polarity shows it alike at most sites.

    With t and m the times of the seabed and its multiple, and d the direct wave's, a flat seabed has

        (m - lag)^2 - d^2 = 4 ((t - lag)^2 - d^2),

    of which the lag is the smaller root.
    """
    echoed = path.of(arrivals.echo_times) > 0
    if echoed.sum() < max(_FEWEST_ECHOES, _ECHOED_SHARE * np.count_nonzero(path.choices >= 0)):
        return None
    times, echoes, phases, echo_phases = (
        path.of(values)[echoed]
        for values in (arrivals.times, arrivals.echo_times, arrivals.phases, arrivals.echo_phases)
    )
    direct = arrivals.direct_times[echoed]
    lags = (4 * times - echoes - np.sqrt(4 * (echoes - times) ** 2 + 9 * direct**2)) / 3
    turn = np.mean(np.exp(1j * (echo_phases - phases)))
    opposite = turn.real < 0 or np.median(direct / times) > _WIDE_ANGLE
    steady = abs(turn) >= min(_STEADY_TURN / np.sqrt(len(lags)), _ENOUGH_TURN)
    if not (opposite and steady) or (lag := _common_lag(lags, period)) is None:
        return None
    if abs(np.angle(np.exp(2j * phases).sum())) < 2 * _ZERO_PHASE and _spread(times) < _FLAT_PERIODS * period:
        return 0.0  # the wavelet may be zero phase, and under a flat seabed a primary may pass for the multiple
    return lag


def _common_lag(lags: np.ndarray, period: float) -> float | None:
    """The median, if it is one that a wavelet can have and the sites agree on it."""
    if _spread(lags) > _AGREED_PERIODS * period:
        return None
    lag = float(np.nanmedian(lags))
    return max(lag, 0.0) if LAG_PERIODS[0] <= lag / period <= LAG_PERIODS[1] else None
