"""Kirchhoff time migration of one regular common-offset plane.

The plane is stored with time first, so that one point of the operator adds a row of input to a row of output for a
whole block of neighbouring CDPs, which share their traveltimes. The blocks are as wide as the velocities allow.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled

SHARED_VELOCITY_ERROR = 0.0015  # the most that a CDP's velocity differs from the one that its block is summed with

# Anti-alias copies of the plane, whose bandwidth falls by half an octave each, so the later ones need fewer samples.
# Those that have few samples for their band are interpolated linearly; in the rest the nearest sample serves.
_OVERSAMPLING = np.array([2, 2, 1, 1, 1, 1, 1, 1])
_INTERPOLATED = 5
_WIDEST = 256
_BAND = 48  # samples that share a block width
_COLUMNS = 64  # traces filtered at once


@dataclass(frozen=True)
class Operator:
    """Lengths are in metres. `stretch` is the fraction by which offset and dip together may lengthen a wavelet."""

    spacing: float
    offset: float
    aperture: float
    dip_degrees: float = 70
    stretch: float = 100


def migrate_plane(
    plane: np.ndarray,
    dt: float,
    velocities: np.ndarray,
    first: int,
    operator: Operator,
    tolerance: float = SHARED_VELOCITY_ERROR,
) -> np.ndarray:
    """The image at the plane's traces from `first` on, one for each row of `velocities`."""
    panel, starts = _anti_alias_copies(plane, dt)
    slowness = np.ascontiguousarray(operator.spacing / (velocities * dt), np.float32)
    # Bands of time have their own widths, since velocity changes fastest under the seabed, where the sum is cheap.
    change = np.abs(np.diff(slowness, axis=0) / slowness[1:]).max(axis=0, initial=1e-9)
    widths = np.clip(2 * tolerance / np.maximum.reduceat(change, np.arange(0, len(change), _BAND)), 1, _WIDEST)
    widths = np.where(widths < 8, widths, widths // 8 * 8).astype(np.int64)
    half_offset, aperture = operator.offset / 2 / operator.spacing, operator.aperture / operator.spacing
    limits = np.array([half_offset, aperture, np.tan(np.radians(operator.dip_degrees)), 1 / (1 + operator.stretch)])
    stride = panel.shape[1]
    image = _sum(panel.ravel(), starts * stride, stride, len(plane), slowness, first, widths, limits.astype(np.float32))
    return np.ascontiguousarray(image.T)


def _anti_alias_copies(plane: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of time, copy after copy, with the half derivative applied and `_WIDEST` zeros on either side."""
    count, ns = plane.shape
    size = 2 * fft.next_fast_len(ns // 2 + ns // 16 + 8, real=True)
    cycles = fft.rfftfreq(size)
    half_derivative = np.sqrt(cycles) * np.exp(-0.25j * np.pi)
    responses = []
    for level, factor in enumerate(_OVERSAMPLING):
        passed = np.clip((1 - cycles * 2 * 2 ** (level / 2)) / 0.2, 0, 1)
        droop = np.sinc(cycles / factor) ** (2 if level < _INTERPOLATED else 1)
        responses.append((factor * half_derivative * passed / droop).astype(np.complex64))
    starts = np.concatenate([[0], np.cumsum(_OVERSAMPLING * ns)])
    # An odd number of cache lines in a row keeps the rows from competing for the same few places in the cache.
    panel = np.zeros((starts[-1], ((count + 2 * _WIDEST) // 16 + 1 | 1) * 16), np.float32)
    for left in range(0, count, _COLUMNS):
        spectrum = fft.rfft(plane[left : left + _COLUMNS], size)
        for start, factor, response in zip(starts, _OVERSAMPLING, responses, strict=False):
            copy = fft.irfft(spectrum * response, size * factor, overwrite_x=True)
            _put_transposed(copy, panel[start : start + factor * ns], _WIDEST + left)
    return panel, starts


@compiled
def _put_transposed(traces: np.ndarray, rows: np.ndarray, left: int) -> None:
    for sample in range(len(rows)):
        row = rows[sample, left:]
        for trace in range(len(traces)):
            row[trace] = traces[trace, sample]


@compiled
def _sum(
    panel: np.ndarray,
    starts: np.ndarray,
    stride: int,
    traces: int,
    slowness: np.ndarray,
    first: int,
    widths: np.ndarray,
    limits: np.ndarray,
) -> np.ndarray:
    """Times are in samples and distances in traces. `starts` and `stride` count the flattened panel's values."""
    count, ns = slowness.shape
    image = np.zeros((ns, count), np.float32)
    most = int(min(limits[1], traces + count)) + 1
    times, slopes, weights = np.empty((3, most), np.float32)
    places, factors = np.zeros(4 * most + 4, np.uint64), np.zeros(4 * most + 4, np.float32)
    for band, width in enumerate(widths):
        for left in range(0, count, width):
            right = min(left + width, count)
            low, high = first + left, first + right
            for i in range(max(band * _BAND, 1), min((band + 1) * _BAND, ns)):
                lags = _operator(i, ns, slowness[(left + right) // 2, i], limits, times, slopes, weights)
                terms, level, steepest = 0, 0, 1.1
                for lag in range(lags):
                    if times[lag] >= ns - 1:
                        break
                    while slopes[lag] > steepest and level < len(_OVERSAMPLING) - 1:
                        level += 1
                        steepest *= 2**0.5
                    place = times[lag] * _OVERSAMPLING[level] + (0 if level < _INTERPOLATED else 0.5)
                    row = starts[level] + int(place) * stride + _WIDEST + low
                    later = weights[lag] * (place - int(place)) if level < _INTERPOLATED else 0
                    for side in range(2 if lag else 1):
                        shift = lag * (1 - 2 * side)
                        if weights[lag] > 0 and low + shift < traces and high + shift > 0:
                            places[terms], factors[terms] = row + shift, weights[lag] - later
                            places[terms + 1], factors[terms + 1] = row + shift + stride, later
                            terms += 2 if later else 1
                places[terms : terms + 4], factors[terms : terms + 4] = 0, 0
                _accumulate(panel, places, factors, terms, image[i, left:right])
    return image


@compiled
def _operator(
    sample: int, ns: int, slow: float, limits: np.ndarray, times: np.ndarray, slopes: np.ndarray, weights: np.ndarray
) -> int:
    """Fill in one side of the operator and return its length.

    The weight is the root of the operator's curvature, which keeps the amplitude of a plane of any dip.
    """
    half, aperture, tangent, least_slope = limits
    one, two, three, five = np.float32(1), np.float32(2), np.float32(3), np.float32(5)
    vertical = np.float32(sample) / two
    # Where the migration ellipse reaches the dip limit.
    middle = vertical / slow / two
    reach = min(aperture, tangent * (middle + np.sqrt(middle * middle + half * half / (one + tangent * tangent))))
    lags = min(int(min(reach, ns / 2 / slow)) + 1, len(times))
    for lag in range(lags):
        near, far = (np.float32(lag) - half) * slow, (np.float32(lag) + half) * slow
        down, up = np.sqrt(vertical * vertical + near * near), np.sqrt(vertical * vertical + far * far)
        over_down, over_up = one / down, one / up
        times[lag], slopes[lag] = down + up, slow * (near * over_down + far * over_up)
        # Tapers over the outer fifth of the aperture, and over a tenth of the stretch factor beyond its limit.
        unstretched = five * vertical * (over_down + over_up) / least_slope - three * three
        edge = max(min(five * (one - np.float32(lag) / reach), unstretched, one), np.float32(0))
        curvature = over_down * over_down * over_down + over_up * over_up * over_up
        weights[lag] = edge * edge * (three - two * edge) * slow * vertical * np.sqrt(curvature)
    return lags


@compiled
def _accumulate(panel: np.ndarray, places: np.ndarray, factors: np.ndarray, terms: int, out: np.ndarray) -> None:
    for term in range(0, terms, 4):
        a, b, c, d = places[term], places[term + 1], places[term + 2], places[term + 3]
        wa, wb, wc, wd = factors[term], factors[term + 1], factors[term + 2], factors[term + 3]
        for column in range(len(out)):
            x = np.uint64(column)
            out[x] += wa * panel[a + x] + wb * panel[b + x] + wc * panel[c + x] + wd * panel[d + x]
