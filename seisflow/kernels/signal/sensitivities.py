"""Surface-consistent amplitudes (Taner and Koehler, 1981) for a towed cable.

    log amplitude[shot, channel, time] = source[shot] + sensitivity[channel] + earth[shot, channel, time]

On a towed cable a channel is also an offset, so only smoothness tells its sensitivity from AVO, or a shot's strength
from the geology under it. The step in level from one shot or channel to the next is taken as the median over all the
others and over time. Whatever belongs to one reflector or one midpoint is a minority there, and so is noise. The steps
are summed into a profile, whose trend is the earth's; the rest is the equipment's.

With too few channels for that, a shot's strength is what the windows of its trace have in common: see `shared_levels`.
Levels are logarithms, and NaN where there is no trace.
"""

import numpy as np
from scipy import ndimage

from seisflow.kernels.noise.medians import ratio, running_median

FEWEST_CHANNELS = 7  # to which a parabola can be fitted with something left over

_REWEIGHTINGS = 3
_MOST_WINDOWS = 16  # of one trace, whose covariance is estimated
_APART = 3  # windows, from which two no longer overlap
_LOADING = 0.1  # of that covariance's diagonal, at the least
_OUTLYING = 6  # median absolute residuals, at which a channel no longer counts toward the trend (Cleveland, 1979)
_LEAST_SCATTER = 0.005  # so that on a perfect cable, not every channel is an outlier


def level_steps(levels: np.ndarray) -> np.ndarray:
    """For each item along the first axis, the step from the last live one; 0 for the first. The last axis is time.

    Only the louder half of each pair's windows count, since ambient noise does not follow the source.
    """
    steps = np.full(len(levels), np.nan)
    live = np.flatnonzero(np.isfinite(levels).any(axis=(1, 2)))
    later, earlier = levels[live[1:]], levels[live[:-1]]
    loud = later + earlier >= _median(later + earlier)[..., None]
    differences = np.where(loud, later - earlier, np.nan).reshape(len(later), levels[0].size)
    steps[live] = np.r_[0, np.nan_to_num(_median(differences))][: len(live)]
    return steps


def source_strengths(steps: np.ndarray, window: int) -> np.ndarray:
    """The trend is a running median, which follows a sudden change of the seabed without overshoot."""
    strengths, live = np.full(len(steps), np.nan), np.isfinite(steps)
    profile = np.cumsum(steps[live])
    if len(profile) >= 3:
        strengths[live] = profile - ndimage.median_filter(profile, min(window, len(profile) - 1) | 1, mode="mirror")
    return strengths


def shared_levels(levels: np.ndarray, window: int) -> np.ndarray:
    """The strength of each shot from one channel's levels: shots x windows.

    Each loud window's departure from its running median is r = source + e, where the earth's e differs from window to
    window. With C the covariance of r, and v the covariance of windows that do not overlap, the Wiener estimate is

        source = v * sum of (C^-1 r)

    So steady arrivals count the most, and where the earth hides the source, little is corrected. Heave moves every
    arrival off its window at once, as a weak shot would dim them. The level of the whole trace, which it leaves alone,
    is therefore one more r, and its variance is the most that v can be.
    """
    strengths, live = np.full(len(levels), np.nan), np.flatnonzero(np.isfinite(levels).any(axis=1))
    if len(live) < window // 2 + 2 or (departures := _departures(levels[live], window)) is None:
        return strengths
    count, covariance = departures.shape[1], departures.T @ departures / len(live)
    shared = np.clip(np.median(covariance[np.triu_indices(count - 1, _APART)]), 0, covariance[-1, -1])
    loading = max(_LOADING, count / len(live)) * np.diag(np.diag(covariance) + _LEAST_SCATTER**2)
    weights = np.linalg.solve(covariance + loading, np.ones(count))
    strengths[live] = departures @ weights * min(shared, 1 / weights.sum())
    return strengths


def _departures(levels: np.ndarray, window: int) -> np.ndarray | None:
    """From their running medians: the loudest windows in order of time, then the whole trace. None if too few."""
    amplitudes = np.nan_to_num(np.exp(levels - np.nanmax(levels)))
    amplitudes = np.column_stack([amplitudes, np.linalg.norm(amplitudes, axis=1)])
    trends = running_median(amplitudes, window, axis=0)
    count = min(int(np.median(np.count_nonzero(trends, axis=1))) // 2, _MOST_WINDOWS)
    if count <= _APART:
        return None
    loudest = np.sort(np.argsort(-trends, axis=1, kind="stable")[:, : count + 1], axis=1)
    ratios = np.take_along_axis(ratio(amplitudes, trends), loudest, axis=1)
    departures = np.log(np.where(ratios > 0, ratios, np.nan))
    middles = np.nan_to_num(_median(departures))[:, None] * (np.arange(count + 1) < count)
    own = np.nan_to_num(departures - middles)
    limits = _OUTLYING * np.maximum(np.median(np.abs(own), axis=0), _LEAST_SCATTER)  # against a burst of noise
    return middles + np.clip(own, -limits, limits)


def channel_sensitivities(steps: np.ndarray, places: np.ndarray, window: int) -> np.ndarray:
    """The trend is a robust local parabola (Cleveland, 1979), which follows the steep fall of amplitude with offset."""
    sensitivities, live = np.full(len(steps), np.nan), np.isfinite(steps)
    profile, places = np.cumsum(steps[live]), places[live]
    if len(profile) >= FEWEST_CHANNELS:
        window = min(window, len(profile))
        firsts = np.clip(np.arange(len(profile)) - window // 2, 0, len(profile) - window)
        members = firsts[:, None] + np.arange(window)
        distances = places[members] - places[:, None]
        distances /= np.abs(distances).max(axis=1, keepdims=True)
        powers, trust = distances[..., None] ** np.arange(3), np.ones(len(profile))
        for _ in range(_REWEIGHTINGS + 1):
            weighted = (powers * (trust[members] + 1e-6)[..., None]).swapaxes(1, 2)
            residuals = profile - np.linalg.solve(weighted @ powers, weighted @ profile[members, None])[:, 0, 0]
            scatter = max(float(np.median(np.abs(residuals))), _LEAST_SCATTER)
            trust = np.maximum(1 - (residuals / (_OUTLYING * scatter)) ** 2, 0) ** 2
        sensitivities[live] = residuals
    return sensitivities


def typical(estimates: np.ndarray) -> np.ndarray:
    """The median down each column, and 0 where there is no estimate."""
    return np.nan_to_num(_median(estimates.T))


def _median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, without NaN. Many times faster than numpy's for short rows, and silent on empty ones."""
    ordered, counts = np.sort(values), np.count_nonzero(np.isfinite(values), axis=-1, keepdims=True)
    return np.take_along_axis(ordered, np.concatenate([(counts - 1) // 2, counts // 2], axis=-1), -1).mean(axis=-1)
