"""Which of the events found along a line are primaries. Past `pick_line`, times are in periods.

Each event has a reward, which is cut if it looks like a multiple or an echo, or lies far from the neighbouring
functions. The primaries are the chain with most reward that implies plausible layers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisflow.kernels.velocity.dix_inversion import Curve, Limits, Site, invert_line, rehung
from seisflow.kernels.velocity.hyperbolic_events import Events

_CLOSEST = 1.25  # between primaries
_UNDER_SEABED = 0.75  # an event nearer to the seabed is part of its wavelet
_WORST_ERROR = 0.1  # of an event that is considered at all
_SEABED_STRENGTH = 0.4  # share of the greatest coherence that the seabed has at least
_SEABED_VELOCITY = (0.94, 1.02)  # over the water's; a late wavelet makes the seabed seem slow
_HALF_REWARD = 0.15  # coherence at which the reward is half its most
_PRICE = 0.05  # of each pick, so that a chain gains nothing from faint ones
_CONVINCING = 0.1  # coherence of an event that is full evidence against another
_BOUNCE_TIME = 0.625  # how closely a multiple follows its predicted time
_VELOCITY_SLACK = 0.012  # and velocity; also how far a layer may break its limits at a cost of one pick
_BOUNCE_DOUBT, _SLOWER_DOUBT = 0.9, 0.8  # the share of its reward that an event can lose for each reason
_SOFTEST_THICKNESS = 7.8  # below which no primary still has the velocity of the water
_FIRST_BOUNCE = 1.9  # times the seabed's time, with room for an error in that
_LONGEST_ECHO = 6.25  # an air gun's bubble, or its second, comes within this
_ECHO_STRENGTH = 0.75  # of its parent's coherence, at most
_ECHO_LAYER = 0.8  # of the water's velocity: no true layer is so slow
_FASTER = 0.025  # the fall in RMS velocity that suggests a multiple
_CREDIBLE_START, _CREDIBLE_RISE = 1.15, 0.0192  # RMS velocity over the water's, at the seabed and in each period below
_LAYER_START, _LAYER_RISE = 1.6, 0.0128  # the fastest usual layer over the RMS velocity above, and for each period
_HARD_LAYER_COST = 0.6  # of one that is faster still, such as carbonate or salt
_NEIGHBOURS = 3  # on each side
_LATERAL_REACH = 0.05  # relative distance from the neighbours' median that halves a reward


class Picked(NamedTuple):
    curve: Curve  # RMS velocity
    primaries: int  # the site's own, behind that


def pick_line(sites: list[Site], limits: Limits, period: float) -> list[Picked | None]:
    """For each site its function, or None where it has no primaries and no guide.

    Each is picked alone, then twice more with its neighbours' median as a prior. Times are in the unit of `period`.
    """
    limits = limits._replace(length=limits.length / period)
    sites = [_prepared(_in_periods(site, period), limits) for site in sites]
    rewards = [_rewards(site, limits) for site in sites]
    picked = [_primaries(site, reward, None, limits) for site, reward in zip(sites, rewards, strict=True)]
    curves = [invert_line([site], limits, tuned=False)[0] for site in picked]
    for tuned in (False, True):
        picked = [
            _primaries(site, reward, _consensus(sites, curves, number, limits), limits)
            for number, (site, reward) in enumerate(zip(sites, rewards, strict=True))
        ]
        curves = invert_line(picked, limits, tuned)
    return [
        curve and Picked(Curve(curve.times * period, curve.values), len(site.events.times))
        for curve, site in zip(curves, picked, strict=True)
    ]


def _in_periods(site: Site, period: float) -> Site:
    guide, search = (curve and Curve(curve.times / period, curve.values) for curve in (site.guide, site.search))
    return Site(
        replace(site.events, times=site.events.times / period), site.seabed and site.seabed / period, guide, search
    )


def _prepared(site: Site, limits: Limits) -> Site:
    """Without events in the water or far from the guide; a first strong event at water velocity is the seabed."""
    events, seabed = site.events, site.seabed
    if seabed is None and len(events.times):
        first = int(np.argmax(events.coherence > _SEABED_STRENGTH * events.coherence.max()))
        if _SEABED_VELOCITY[0] < events.velocities[first] / limits.water < _SEABED_VELOCITY[1]:
            seabed = float(events.times[first])
    kept = (events.times > (seabed or 0) + _UNDER_SEABED) & (events.errors < _WORST_ERROR)
    if site.guide and site.search:
        kept &= np.abs(events.velocities / site.guide.at(events.times) - 1) <= site.search.at(events.times)
    return replace(site, events=events.take(kept), seabed=seabed)


def _rewards(site: Site, limits: Limits) -> np.ndarray:
    """What each event is worth as a primary. It levels off with coherence, since multiples are often the stronger.

    In the tests that follow, rows are the events judged and columns the evidence against them.
    """
    events, coherence = site.events, site.events.coherence
    reward = coherence / (coherence + _HALF_REWARD)
    if len(reward) < 2:
        return reward
    evidence = np.minimum(2 * coherence / coherence[:, None], 1) * np.minimum(coherence / _CONVINCING, 1)
    doubt = _bounce_doubt(events, evidence, site.seabed, limits.water) if site.seabed else np.zeros(len(reward))
    echo = _echoes(events, doubt < 0.5, limits.water)
    doubt = np.maximum(doubt, _slower_doubt(events, evidence * ~echo, site.seabed or 0, limits.water))
    return reward * (1 - doubt) * ~echo


def _bounce_doubt(events: Events, evidence: np.ndarray, seabed: float, water: float) -> np.ndarray:
    """A bounce in the water adds its own t and v^2 t to those of the event that it repeats."""
    t, v = events.times, events.velocities
    predicted = rehung(np.r_[seabed, t], np.r_[water, v], seabed, water)
    fits = np.abs(predicted.times - t[:, None]) < _BOUNCE_TIME
    fits &= np.abs(predicted.values / v[:, None] - 1) < _VELOCITY_SLACK + events.errors[:, None]
    doubt = _BOUNCE_DOUBT * (fits * np.c_[np.ones(len(t)), evidence]).max(axis=1)
    doubt[(t > max(_FIRST_BOUNCE * seabed, seabed + _SOFTEST_THICKNESS)) & (v < _SEABED_VELOCITY[1] * water)] = 1
    return doubt


def _echoes(events: Events, primaries: np.ndarray, water: float) -> np.ndarray:
    """A bubble or a side lobe has the curvature of a stronger primary near it, which no layer between could give."""
    apart, moments = np.abs(events.times - events.times[:, None]), events.velocities**2 * events.times
    alike = (apart < _LONGEST_ECHO) & (np.abs(moments - moments[:, None]) < (_ECHO_LAYER * water) ** 2 * apart)
    return (alike & (events.coherence[:, None] < _ECHO_STRENGTH * events.coherence) & primaries).any(axis=1)


def _slower_doubt(events: Events, evidence: np.ndarray, seabed: float, water: float) -> np.ndarray:
    """From the three best events above that are faster, and slow enough themselves not to be diffractions."""
    t, v, errors = events.times, events.velocities, events.errors
    faster = np.log(v / v[:, None]) > _FASTER + 2 * np.hypot(errors, errors[:, None])
    above = (t < t[:, None] + _CLOSEST) & (v < water * (_CREDIBLE_START + _CREDIBLE_RISE * (t - seabed)))
    return _SLOWER_DOUBT * np.sort(evidence * faster * above, axis=1)[:, -3:].sum(axis=1) / 3


def _primaries(site: Site, reward: np.ndarray, prior: Curve | None, limits: Limits) -> Site:
    """The site with those events alone. Their coherence is cut as their reward was."""
    events = site.events
    if prior:
        reward = reward / (1 + (np.log(events.velocities / prior.at(events.times)) / _LATERAL_REACH) ** 4)
    trusted = replace(events, coherence=reward * (events.coherence + _HALF_REWARD))
    return replace(site, events=trusted.take(_best_path(site, reward - _PRICE, limits)))


def _best_path(site: Site, reward: np.ndarray, limits: Limits) -> np.ndarray:
    """The chain of events with most reward, less a cost for implausible layers between them: dynamic programming."""
    t, v = np.r_[site.seabed or 0, site.events.times], np.r_[limits.water, site.events.velocities]
    errors = np.r_[0, np.minimum(site.events.errors, _VELOCITY_SLACK)]
    total, previous = np.r_[0, np.full(len(reward), -np.inf)], np.zeros(len(t), int)
    for j in np.flatnonzero(reward > 0) + 1:
        options = total[:j] - _layer_costs(t[:j], v[:j], t[j], v[j], _VELOCITY_SLACK + errors[:j] + errors[j], limits)
        options[1:][t[j] - t[1:j] < _CLOSEST] = -np.inf
        previous[j] = np.argmax(options)
        total[j] = options[previous[j]] + reward[j - 1]
    path, node = [], int(np.argmax(total))
    while node:
        path.append(node - 1)
        node = previous[node]
    return np.array(path[::-1], int)


def _layer_costs(
    tops: np.ndarray, above: np.ndarray, time: float, velocity: float, slack: np.ndarray, limits: Limits
) -> np.ndarray:
    """Of the layer between each earlier event and this one. One that is unusually fast is open to a clear event."""

    def excess(layer: np.ndarray | float) -> np.ndarray:
        """How much faster the event is than it would be under such a layer, in units of the slack."""
        return np.log(velocity / np.sqrt((tops * above**2 + (time - tops) * layer**2) / time)) / slack

    too_slow = np.minimum(excess(np.maximum(limits.slowest, above)), 0) ** 2
    unusual = np.maximum(excess(above * (_LAYER_START + _LAYER_RISE * (time - tops))), 0) ** 2
    return too_slow + np.minimum(unusual, _HARD_LAYER_COST) + np.maximum(excess(limits.fastest), 0) ** 2


def _consensus(sites: list[Site], curves: list[Curve | None], number: int, limits: Limits) -> Curve | None:
    """The median of the functions round a site, each hung from that site's seabed."""
    seabed, step = sites[number].seabed, _CLOSEST / 2
    times = np.arange((seabed or 0) + step, max(limits.length, (seabed or 0) + 2 * step), step)
    reach = max(min(_NEIGHBOURS, number, len(sites) - 1 - number), 2)
    rows = []
    for other in range(max(number - reach, 0), min(number + reach + 1, len(sites))):
        if curve := curves[other]:
            theirs = sites[other].seabed
            shift = seabed - theirs if theirs and seabed else 0.0
            rows.append(rehung(times - shift, curve.at(times - shift), shift, limits.water).values)
    return Curve(times, np.median(rows, axis=0)) if len(rows) > 2 else None
