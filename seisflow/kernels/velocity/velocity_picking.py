"""From the events found along a line to velocity functions: which are primaries, and the earth that explains them."""

from dataclasses import dataclass, field, replace

import numpy as np

from seisflow.kernels.velocity.hyperbolic_events import Events

Curve = tuple[np.ndarray, np.ndarray]  # times in seconds and RMS velocities

_CLOSEST_S = 0.04
_WIDEST_GAP_S = 0.25
_LONGEST_ECHO_S = 0.2
_CELL_S = 0.02
_WANDER = 0.5  # relative change of squared interval velocity that is ordinary over one second
_NEIGHBOURS = 3  # on each side
_LATERAL_SCATTER = 0.025


@dataclass(frozen=True, eq=False)
class Site:
    """One place of analysis. `seabed` is a two-way time, if known. `guide` is an earlier function."""

    events: Events
    seabed: float | None = None
    guide: Curve | None = None
    search: Curve = field(
        default_factory=lambda: (np.zeros(1), np.ones(1))
    )  # the fraction of it that picks may differ by


@dataclass(frozen=True)
class Limits:
    water: float
    slowest: float  # interval velocities
    fastest: float
    length: float  # of the record, in seconds


def pick_line(sites: list[Site], limits: Limits) -> list[tuple[Curve, Events] | None]:
    """For each site its function and the primaries behind it, or None where there are none and no guide.

    Each is picked alone, then twice more with its neighbours' median as a prior.
    """
    sites = [_prepared(site, limits) for site in sites]
    rewards = [_rewards(site, limits) for site in sites]
    results = [_pick(site, reward, None, limits) for site, reward in zip(sites, rewards, strict=True)]
    for _ in range(2):
        curves = [result and result[0] for result in results]
        results = [
            _pick(site, reward, _consensus(sites, curves, number, limits), limits)
            for number, (site, reward) in enumerate(zip(sites, rewards, strict=True))
        ]
    return results


def _prepared(site: Site, limits: Limits) -> Site:
    """Without events in the water or far from the guide; a first strong event at water velocity is the seabed."""
    events, seabed = site.events, site.seabed
    if seabed is None and len(events.times):
        first = int(np.argmax(events.coherence > 0.4 * events.coherence.max()))
        if 0.94 < events.velocities[first] / limits.water < 1.02:  # a late wavelet makes the seabed seem slow
            seabed = float(events.times[first])
    kept = (events.times > (seabed or 0) + 0.6 * _CLOSEST_S) & (events.errors < 0.1)
    if site.guide is not None:
        kept &= np.abs(events.velocities / np.interp(events.times, *site.guide) - 1) <= np.interp(
            events.times, *site.search
        )
    return replace(site, events=events.take(kept), seabed=seabed)


def _rewards(site: Site, limits: Limits) -> np.ndarray:
    """What each event is worth as a primary. It levels off with coherence, since multiples are often the stronger."""
    t, v, errors, coherence = site.events.times, site.events.velocities, site.events.errors, site.events.coherence
    reward = coherence / (coherence + 0.15)
    if len(t) < 2:
        return reward
    # Rows are the events judged, and columns the evidence against them.
    evidence = np.minimum(coherence / (0.5 * coherence[:, None]), 1) * np.minimum(coherence / 0.1, 1)
    doubt = np.zeros(len(t))
    if site.seabed:
        # A bounce in the water adds its own t and v^2 t to those of the event that it repeats.
        parents, moments = np.r_[site.seabed, t], np.r_[limits.water**2 * site.seabed, v**2 * t]
        predicted = np.sqrt((moments + moments[0]) / (parents + site.seabed))
        fits = np.abs(parents + site.seabed - t[:, None]) < 0.02
        fits &= np.abs(predicted / v[:, None] - 1) < 0.012 + errors[:, None]
        doubt = 0.9 * (fits * np.c_[np.ones(len(t)), evidence]).max(axis=1)
        doubt[(t > max(1.9 * site.seabed, site.seabed + 0.25)) & (v < 1.02 * limits.water)] = 1
    # A bubble or a side lobe has the curvature of a stronger primary near it, which no layer between them could give.
    apart = np.abs(t - t[:, None])
    alike = (apart < _LONGEST_ECHO_S) & (np.abs(v**2 * t - (v**2 * t)[:, None]) < (0.8 * limits.water) ** 2 * apart)
    echo = (alike & (coherence[:, None] < 0.75 * coherence) & (doubt < 0.5)).any(axis=1)
    faster = np.log(v / v[:, None]) > 0.025 + 2 * np.hypot(errors, errors[:, None])
    above = (t < t[:, None] + _CLOSEST_S) & (v < limits.water * (1.15 + 0.6 * (t - (site.seabed or 0)))) & ~echo
    doubt = np.maximum(doubt, 0.8 * np.sort(evidence * faster * above, axis=1)[:, -3:].sum(axis=1) / 3)
    return reward * (1 - doubt) * ~echo - 0.05


def _pick(site: Site, reward: np.ndarray, prior: Curve | None, limits: Limits) -> tuple[Curve, Events] | None:
    events = site.events
    if prior is not None:
        distance = np.log(events.velocities / np.interp(events.times, *prior))
        reward = (reward + 0.05) / (1 + (distance / (2 * _LATERAL_SCATTER)) ** 4) - 0.05
    path = _best_path(site, reward, limits)
    if not len(path) and site.guide is None:
        return None
    primaries = events.take(path)
    return _function(site, primaries, reward[path], prior, limits), primaries


def _best_path(site: Site, reward: np.ndarray, limits: Limits) -> np.ndarray:
    """The chain of events with most reward, less a cost for implausible layers between them: dynamic programming."""
    t, v = np.r_[site.seabed or 0, site.events.times], np.r_[limits.water, site.events.velocities]
    errors = np.r_[0, np.minimum(site.events.errors, 0.01)]
    total, previous = np.zeros(len(t)), np.zeros(len(t), int)
    for j in range(1, len(t)):
        share = t[:j] / t[j]
        low, high = np.maximum(limits.slowest, v[:j]), np.minimum(limits.fastest, v[:j] * (1.6 + 0.4 * (t[j] - t[:j])))
        least, most = (np.sqrt(share * v[:j] ** 2 + (1 - share) * layer**2) for layer in (low, high))
        excess = np.maximum(np.maximum(least / v[j], v[j] / most) - 1, 0) / (0.012 + errors[:j] + errors[j])
        options = total[:j] - excess**2
        options[1:][t[j] - t[1:j] < _CLOSEST_S] = -np.inf
        previous[j] = np.argmax(options)
        total[j] = options[previous[j]] + reward[j - 1] if reward[j - 1] > 0 else -np.inf
    path, node = [], int(np.argmax(total))
    while node:
        path.append(node - 1)
        node = previous[node]
    return np.array(path[::-1], int)


def _consensus(sites: list[Site], curves: list[Curve | None], number: int, limits: Limits) -> Curve | None:
    """The median of the functions round a site, each hung from that site's seabed."""
    seabed = sites[number].seabed
    times = np.arange((seabed or 0) + _CELL_S, max(limits.length, (seabed or 0) + 2 * _CELL_S), _CELL_S)
    reach = max(min(_NEIGHBOURS, number, len(sites) - 1 - number), 2)
    rows = []
    for other in range(max(number - reach, 0), min(number + reach + 1, len(sites))):
        if (curve := curves[other]) is not None:
            theirs = sites[other].seabed
            shift = theirs - seabed if theirs and seabed else 0.0
            moment = np.interp(times + shift, *curve) ** 2 * (times + shift) - limits.water**2 * shift
            rows.append(np.sqrt(np.maximum(moment / times, 1)))
    return (times, np.median(rows, axis=0)) if len(rows) > 2 else None


def _function(site: Site, picks: Events, reward: np.ndarray, prior: Curve | None, limits: Limits) -> Curve:
    """Constrained Dix inversion: squared interval velocity is a random walk, whose likeliest course is found.

    The picks' scatter is taken from the picks themselves, by maximum likelihood, and outliers lose their weight.
    """
    top = min(site.seabed or 0.0, limits.length - _CELL_S)
    edges = np.linspace(top, limits.length, max(round((limits.length - top) / _CELL_S), 1) + 1)
    depth, cell, water = (edges[1:] + edges[:-1]) / 2 - top, edges[1] - edges[0], limits.water**2 * top
    times, velocities = picks.times, picks.velocities
    if site.guide is not None:
        expected = np.diff(np.r_[water, np.interp(edges[1:], *site.guide) ** 2 * edges[1:]]) / cell
    else:
        below = (times - top) / times
        gradient = np.median((velocities - limits.water) / (0.5 * below * (times - top)))
        reached = np.minimum(depth, times[-1] - top) + 0.3 * np.maximum(depth - times[-1] + top, 0)
        expected = (limits.water + np.clip(gradient, 0, 2000) * reached) ** 2
    expected = expected.clip(limits.slowest**2, limits.fastest**2)
    covariance = 0.1 + _WANDER**2 * np.minimum.outer(depth, depth)
    if site.guide is not None:  # away from picks, the function returns to the guide's layers
        covariance = 0.3**2 * np.exp(-np.abs(np.subtract.outer(depth, depth)) / 0.5)
    covariance = covariance * np.outer(expected, expected)

    def solve(times: np.ndarray, velocities: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Squared interval velocities, the picks' relative misfits and their negative log likelihood."""
        moments = 2 * velocities**2 * times
        operator = np.clip(times[:, None] - edges[:-1], 0, cell) / moments[:, None]
        misfit = 0.5 - water / moments - operator @ expected
        spread = covariance @ operator.T
        matrix = operator @ spread + np.diag(errors**2)
        weights = np.linalg.solve(matrix, misfit)
        return expected + spread @ weights, weights * errors**2, misfit @ weights + np.linalg.slogdet(matrix)[1]

    layers = expected
    if len(times):
        trials = [np.hypot(picks.errors, scatter / np.sqrt(reward + 0.05)) for scatter in np.geomspace(3e-4, 0.015, 7)]
        errors = min(trials, key=lambda trial: solve(times, velocities, trial)[2])
        if prior is not None:
            knots = np.arange(top + 0.1, limits.length, 0.2)
            times, velocities = np.r_[times, knots], np.r_[velocities, np.interp(knots, *prior)]
            errors = np.r_[errors, np.full(len(knots), _LATERAL_SCATTER)]
        layers, misfit, _ = solve(times, velocities, errors)
        for _ in range(3):
            layers, misfit, _ = solve(times, velocities, np.hypot(errors, 0.7 * misfit))
    moments = bounded_moments(water + np.r_[0, np.cumsum(layers) * cell], edges, limits.slowest, limits.fastest)

    knots = _filled(np.r_[top, picks.times[picks.times < limits.length - _CLOSEST_S], limits.length])
    knots = knots[knots > 0]
    result = np.sqrt(np.interp(knots, edges, moments) / knots)
    if site.guide is not None:
        guide, search = np.interp(knots, *site.guide), np.interp(knots, *site.search)
        result = np.where(knots > top, result.clip(guide * (1 - search), guide * (1 + search)), result)
    return np.r_[0, knots], np.r_[result[0], result]


def bounded_moments(moments: np.ndarray, times: np.ndarray, slowest: float, fastest: float) -> np.ndarray:
    """Follow v^2 t from its first value as closely as layers within those interval velocities can."""
    result = moments.copy()
    for i, step in enumerate(np.diff(times)):
        result[i + 1] = min(max(moments[i + 1], result[i] + slowest**2 * step), result[i] + fastest**2 * step)
    return result


def _filled(times: np.ndarray) -> np.ndarray:
    """With more times in the gaps, where a straight line in RMS velocity would imply odd layers."""
    counts = np.ceil(np.diff(times) / _WIDEST_GAP_S).astype(int)
    parts = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(times[:-1], times[1:], counts, strict=True)]
    return np.concatenate([*parts, times[-1:]])
