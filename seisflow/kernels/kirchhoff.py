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
_OVERSAMPLING = np.array([4, 4, 3, 2, 2, 1, 1, 1])
_WIDEST = 256
_BAND = 48  # samples that share a block width
_COLUMNS = 64  # traces filtered at once


@dataclass(frozen=True)
class Operator:
    """Lengths are in metres. `stretch` is the fraction by which a wavelet may lengthen, from offset and dip together."""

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
    image = _sum(
        panel.ravel(),
        starts * panel.shape[1],
        panel.shape[1],
        len(plane),
        slowness,
        first,
        widths,
        operator.offset / 2 / operator.spacing,
        operator.aperture / operator.spacing,
        float(np.tan(np.radians(operator.dip_degrees))),
        1 / (1 + operator.stretch),
    )
    return np.ascontiguousarray(image.T)


def _anti_alias_copies(plane: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of time, copy after copy, with the half derivative applied and `_WIDEST` zeros on either side."""
    count, ns = plane.shape
    size = 2 * fft.next_fast_len(ns // 2 + ns // 16 + 8, real=True)
    cycles = fft.rfftfreq(size)
    half_derivative = np.sqrt(cycles) * np.exp(-0.25j * np.pi)
    responses = [
        (factor * half_derivative * np.clip((1 - cycles * 2 * 2 ** (level / 2)) / 0.2, 0, 1)).astype(np.complex64)
        for level, factor in enumerate(_OVERSAMPLING)
    ]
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
    half: float,
    aperture: float,
    tangent: float,
    least_slope: float,
) -> np.ndarray:
    """Times are in samples and distances in traces."""
    count, ns = slowness.shape
    image = np.zeros((ns, count), np.float32)
    most = int(min(aperture, traces + count)) + 1
    times, slopes, weights = np.empty((3, most), np.float32)
    places, factors = np.zeros(2 * most + 4, np.uint64), np.zeros(2 * most + 4, np.float32)
    for band, width in enumerate(widths):
        for left in range(0, count, width):
            right = min(left + width, count)
            for i in range(max(band * _BAND, 1), min((band + 1) * _BAND, ns)):
                slow = slowness[(left + right) // 2, i]
                # Where the migration ellipse reaches the dip limit.
                major = i / 4 / slow * (1 + tangent**2)
                reach = min(
                    aperture, tangent * (major + np.sqrt(major**2 + half**2 * (1 + tangent**2))) / (1 + tangent**2)
                )
                lags = min(int(min(reach, ns / 2 / slow)) + 1, most)
                _operator(
                    np.float32(i),
                    slow,
                    np.float32(half),
                    np.float32(reach),
                    np.float32(least_slope),
                    times[:lags],
                    slopes,
                    weights,
                )
                terms, level, limit = 0, 0, 1.1
                for lag in range(lags):
                    if times[lag] >= ns - 1:
                        break
                    while slopes[lag] > limit and level < len(_OVERSAMPLING) - 1:
                        level += 1
                        limit *= 2**0.5
                    if weights[lag] > 0:
                        row = starts[level] + int(times[lag] * _OVERSAMPLING[level] + 0.5) * stride + _WIDEST
                        if first + left + lag < traces and first + right + lag > 0:
                            places[terms], factors[terms] = row + first + left + lag, weights[lag]
                            terms += 1
                        if lag and first + right - lag > 0 and first + left - lag < traces:
                            places[terms], factors[terms] = row + first + left - lag, weights[lag]
                            terms += 1
                factors[terms : terms + 4] = 0
                _accumulate(panel, places, factors, terms, image[i, left:right])
    return image


@compiled
def _operator(
    time: float,
    slow: float,
    half: float,
    reach: float,
    least_slope: float,
    times: np.ndarray,
    slopes: np.ndarray,
    weights: np.ndarray,
) -> None:
    """The weight is the root of the operator's curvature, which keeps the amplitude of a plane of any dip."""
    zero, one, two, three = np.float32(0), np.float32(1), np.float32(2), np.float32(3)
    vertical = time / two
    for lag in range(len(times)):
        near, far = (np.float32(lag) - half) * slow, (np.float32(lag) + half) * slow
        down, up = np.sqrt(vertical * vertical + near * near), np.sqrt(vertical * vertical + far * far)
        over_down, over_up = one / down, one / up
        times[lag], slopes[lag] = down + up, slow * (near * over_down + far * over_up)
        # Tapers over the outer fifth of the aperture, and over a tenth of the stretch factor beyond its limit.
        edge = min(np.float32(5) * (one - np.float32(lag) / reach), one)
        edge = max(
            min(edge, np.float32(10) * (vertical / two * (over_down + over_up) / least_slope - np.float32(0.9))), zero
        )
        curvature = over_down * over_down * over_down + over_up * over_up * over_up
        weights[lag] = edge * edge * (three - two * edge) * slow * vertical * np.sqrt(curvature)


@compiled
def _accumulate(panel: np.ndarray, places: np.ndarray, factors: np.ndarray, terms: int, out: np.ndarray) -> None:
    for term in range(0, terms, 4):
        a, b, c, d = places[term], places[term + 1], places[term + 2], places[term + 3]
        wa, wb, wc, wd = factors[term], factors[term + 1], factors[term + 2], factors[term + 3]
        for column in range(len(out)):
            x = np.uint64(column)
            out[x] += wa * panel[a + x] + wb * panel[b + x] + wc * panel[c + x] + wd * panel[d + x]
