"""Picks the seabed reflection on the nearest traces of a gather."""

import numpy as np
from scipy import fft, ndimage

from seisflow.kernels.geometry.binning import local_line
from seisflow.kernels.signal.filters import butterworth, fast_length

MOVEOUT_TRACES = 4  # fewer cannot tell events apart by moveout
_FINE = 8  # oversampling, so that the nearest sample serves for interpolation
_TILTS = np.linspace(-0.3, 0.3, 7)  # sines of the seabed dips that are tried
_LEAST_SEMBLANCE = 0.6
_MARGIN = 1.1  # by which a hyperbola must beat a line, since the shallowest are nearly lines
_PRECURSOR_S, _PRECURSOR_SHARE = 0.06, 0.45  # a peak this close before one so much larger is only its side lobe
_DIRECT_S = 0.03  # the length of the direct wave, where moveout cannot find it


def pick_seabed(
    samples: np.ndarray,
    offsets: np.ndarray,
    dt: float,
    water_velocity: float,
    low_hz: float,
    threshold: float | None,
    window: tuple[float, float],
) -> float:
    """The zero-offset time of the first strong envelope peak within `window`, or NaN. Offsets increase.

    The direct wave and its bubble are known by their linear moveout, and noise by its want of coherence.
    `threshold` is a share of the largest peak.
    """
    count, ns = samples.shape
    length = fast_length(ns + 128)
    spectra = fft.rfft(samples, length) * butterworth(fft.rfftfreq(length, dt), low_hz, 24).astype(np.float32)
    analytic = fft.ifft(spectra, length * _FINE)
    times, direct = np.arange(ns) * dt, offsets / water_velocity
    vertical = np.sqrt(np.maximum(times**2 - direct[0] ** 2, 0))

    def along(arrivals: np.ndarray) -> np.ndarray:
        columns = np.clip(np.rint(arrivals * (_FINE / dt)).astype(int), 0, length * _FINE - 1)
        return np.take_along_axis(analytic, columns, axis=1)

    if count >= MOVEOUT_TRACES and np.ptp(direct) > dt:
        hyperbolas, further = np.hypot(vertical, direct[:, None]), (direct - direct[0])[:, None]
        room = 0.5 * (1 - direct[0] / np.maximum(times, direct[0] + 1e-9))  # halfway to the direct wave's slope
        strength = np.max([np.abs(along(hyperbolas + np.clip(t, -room, room) * further).mean(0)) for t in _TILTS], 0)
        power = np.mean(np.abs(along(hyperbolas)) ** 2, axis=0)
        linear = np.abs(along(times + further).mean(0))
        reflected = (strength > _MARGIN * linear) & (strength**2 > _LEAST_SEMBLANCE * power)
        reflected &= times > direct[0] + 0.003
        threshold = 0.03 if threshold is None else threshold
    else:
        strength = np.abs(analytic[0, : ns * _FINE : _FINE])
        reflected = times > direct[0] + _DIRECT_S * (direct[0] > 0)
        threshold = 0.25 if threshold is None else threshold

    reach = max(round(_PRECURSOR_S / dt / 2), 1)
    ahead = ndimage.maximum_filter1d(strength, 2 * reach + 1, origin=-reach, mode="constant")
    peaks = np.r_[False, (strength[1:-1] > strength[:-2]) & (strength[1:-1] >= strength[2:]), False][:ns]
    peaks &= reflected & (vertical >= window[0]) & (vertical <= window[1]) & (strength >= _PRECURSOR_SHARE * ahead)
    if not peaks.any():
        return np.nan
    first = int(np.argmax(peaks & (strength >= threshold * strength[peaks].max())))
    before, peak, after = strength[first - 1 : first + 2]
    time = (first + 0.5 * (before - after) / (before - 2 * peak + after)) * dt
    return float(np.sqrt(max(time**2 - direct[0] ** 2, 0)))


def tidy_picks(times: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Smooth picks, in seconds and in order along the line, over `length` of them. Also says which were trusted."""
    half = min(max(length, 5), len(times) - 1)
    # The median is taken about the local trend, so that the picks on a slope or at an end are not doubted.
    steps = np.diff(times, append=times[-1])
    steps[-1] = steps[-2] if len(times) > 2 else 0
    trend = np.cumsum(np.r_[0, ndimage.median_filter(steps, 2 * half + 1, mode="mirror")[:-1]])
    misfit = np.abs(times - trend - ndimage.median_filter(times - trend, 2 * half + 1, mode="mirror"))
    trusted = misfit <= max(5 * np.median(misfit), 0.008)
    numbers = np.arange(len(times))
    filled = np.interp(numbers, numbers[trusted], times[trusted])
    return local_line(filled, np.ones(len(times)), length // 2), trusted
