"""Kirchhoff time migration of one regular common-offset plane.

Each image point is a weighted sum along its diffraction curve, the double square root (Claerbout, 1985):

    t = sqrt(z^2 + (x - h)^2 / v^2) + sqrt(z^2 + (x + h)^2 / v^2),  z = t0 / 2

Where the curve is steep it reads a low-passed copy of the plane, so that it is not aliased (Gray, 1992). The copies
are stored with time first. Neighbouring CDPs whose velocities agree then share one curve, and are summed as a vector.
A second sum, of the data's slope in time, corrects each to first order from the shared slowness s to its own:

    image(s (1 + e)) = sum(w d(t)) + e sum(w d'(t) s dt/ds)
"""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled, intrinsics
from seisflow.kernels.imaging.anti_alias import COPIES, MARGIN, OVERSAMPLED, Panel, filtered_copies

SHARED_VELOCITY_ERROR = 0.0015  # the most that a CDP's velocity differs from the one that it is summed with

_MOST_APEX_SHIFT = 0.3  # samples by which that may move a flat reflector, if the correction is to hold
_UNALIASED_SLOPE = 1.1  # samples a trace: the steepest at which the first copy is read, allowing for its roll-off
_REACH_TAPER = np.float32(0.2)  # share of a curve's reach over which it fades
_STRETCH_TAPER = np.float32(0.1)  # share of the least cosine below which it has faded
_NARROWEST = 8  # CDPs in a vector
_LONGEST_RUN = 128  # CDPs that share a curve
_BAND = 32  # samples over which the runs stay the same


def _flank_sums() -> ModuleType:
    from seisflow.kernels.instructions import flank_sum

    return flank_sum


flank_sum_8, flank_sum_16, flank_sum_32 = intrinsics(_flank_sums, "flank_sum_8", "flank_sum_16", "flank_sum_32")


@dataclass(frozen=True)
class Operator:
    """Lengths are in metres. `stretch` is the fraction by which offset and dip together may lengthen a wavelet."""

    spacing: float
    offset: float
    aperture: float
    dip_degrees: float = 70
    stretch: float = 100
    delay: int = 0  # samples between time zero and the first of the plane and its image


class Limits(NamedTuple):
    """In traces and samples, so that the loops need no units."""

    half_offset: np.float32
    aperture: np.float32
    tangent: np.float32  # of the steepest dip
    least_cosine: np.float32  # mean of the two rays', at the stretch limit
    delay: np.float32


class Curve(NamedTuple):
    """One flank of a diffraction curve: for each lag, the row of the panel that it follows and three factors."""

    rows: np.ndarray
    weights: np.ndarray
    fractions: np.ndarray  # of the way to the next row, times the weight
    rates: np.ndarray  # rows by which the curve moves for a relative change of slowness, times the weight


def migrate_plane(
    plane: np.ndarray,
    dt: float,
    velocities: np.ndarray,
    rows: np.ndarray,
    operator: Operator,
    tolerance: float = SHARED_VELOCITY_ERROR,
    tops: np.ndarray | None = None,
) -> np.ndarray:
    """The image at those `rows` of the plane, which rise. Each has a row of `velocities`.

    Samples before a row's number in `tops` are not wanted, and may be left zero.
    """
    slowness = np.divide(np.float32(operator.spacing / dt), velocities.T, dtype=np.float32, order="C")
    limits = Limits(
        half_offset=np.float32(operator.offset / 2 / operator.spacing),
        aperture=np.float32(operator.aperture / operator.spacing),
        tangent=np.float32(np.tan(np.radians(operator.dip_degrees))),
        least_cosine=np.float32(1 / (1 + operator.stretch)),
        delay=np.float32(operator.delay),
    )
    tops = np.zeros(len(rows), np.int64) if tops is None else tops.astype(np.int64)
    panel = filtered_copies(plane, *_needs(slowness, min(int(tops.min()), len(slowness) - 1), limits))
    return _sum(panel, slowness, rows.astype(np.int64), tops, limits, float(tolerance))


def _needs(slowness: np.ndarray, top: int, limits: Limits) -> tuple[int, int]:
    """How many copies the curves from sample `top` down will read, and the earliest sample of them."""
    steepest = 2 * float(slowness[top:].max()) / _UNALIASED_SLOPE
    apexes = np.hypot(np.arange(top, len(slowness)) + limits.delay, 2 * limits.half_offset * slowness[top:].min(axis=1))
    return int(np.clip(np.ceil(2 * np.log2(steepest)) + 1, 1, COPIES)), int(apexes.min() - limits.delay)


@compiled
def _sum(
    panel: Panel, slowness: np.ndarray, columns: np.ndarray, tops: np.ndarray, limits: Limits, tolerance: float
) -> np.ndarray:
    """The image, columns x samples. `slowness` has time first, and is in samples a trace."""
    ns, count = slowness.shape
    image = np.zeros((count, ns), np.float32)
    most = min(int(limits.aperture), panel.traces) + 1
    factors = np.empty((3, most), np.float32)
    curve = Curve(np.empty(most, np.int32), factors[0], factors[1], factors[2])
    totals, shared = np.empty((2, _LONGEST_RUN + MARGIN), np.float32), np.empty(_BAND, np.float32)
    for top in range(0, ns, _BAND):
        left = 0
        while left < count:
            allowed = min(tolerance, _MOST_APEX_SHIFT / _apex_rate(top, slowness[top, left], limits))
            right = _shared_run(slowness[top : top + _BAND], columns, left, allowed, shared)
            first, width = columns[left], columns[right - 1] + 1 - columns[left]
            wanted = min(tops[left:right])  # the array's own method would import SciPy's BLAS with the cached loop
            for sample in range(max(top, wanted, 1 - int(limits.delay)), min(top + _BAND, ns)):
                lags = _fill_curve(curve, sample, shared[sample - top], limits, panel)
                _sum_along(curve, min(lags, max(first + width, panel.traces - first)), panel, first, width, totals)
                for place in range(left, right):
                    excess, lane = slowness[sample, place] / shared[sample - top] - 1, columns[place] - first
                    image[place, sample] = totals[0, lane] + excess * totals[1, lane]
            left = right
    return image


@compiled
def _apex_rate(sample: int, slow: np.float32, limits: Limits) -> float:
    """s dt/ds at the apex of the curve, in samples. It is large at far offsets. One is added, as it is divided by."""
    moveout = (2 * limits.half_offset * slow) ** 2 + 1
    return moveout / np.sqrt((sample + limits.delay) ** 2 + moveout)


@compiled
def _shared_run(slowness: np.ndarray, columns: np.ndarray, left: int, tolerance: float, shared: np.ndarray) -> int:
    """Where the run of CDPs from `left` ends that one slowness at each time can serve. That is put in `shared`."""
    right = left + 1
    while right < len(columns) and columns[right] - columns[left] < _LONGEST_RUN:
        if columns[right] - columns[right - 1] > _NARROWEST:  # a whole vector would be summed for nothing
            break
        right += 1
    for row in slowness:
        low, high = row[left], row[left]
        for place in range(left + 1, right):
            low, high = min(low, row[place]), max(high, row[place])
            if high - low > 2 * tolerance * low:
                right = place if place - left < _NARROWEST else place - (place - left) % _NARROWEST
                break
    for sample, row in enumerate(slowness):
        low, high = row[left], row[left]
        for place in range(left + 1, right):
            low, high = min(low, row[place]), max(high, row[place])
        shared[sample] = (low + high) / 2
    return right


@compiled
def _reach(vertical: np.float32, slow: np.float32, limits: Limits, latest: np.float32) -> tuple[np.float32, int]:
    """The lag at which the aperture or the dip limit ends the curve, and how many lags before it are in the record.

    The migration ellipse through a point at depth z, with foci at -h and h, has the dip a where

        x = tan(a) (z / 2 + sqrt(z^2 / 4 + h^2 cos^2(a)))
    """
    half_depth, half, tangent = vertical / slow / 2, limits.half_offset, limits.tangent
    reach = min(limits.aperture, tangent * (half_depth + np.sqrt(half_depth**2 + half**2 / (1 + tangent**2))))
    minor_squared = (latest / 2) ** 2 - (half * slow) ** 2  # of the migration ellipse of the last sample
    if minor_squared <= vertical**2:
        return np.float32(reach), 0
    return np.float32(reach), int(min(reach, latest / 2 / slow * np.sqrt(1 - vertical**2 / minor_squared))) + 1


@compiled
def _fill_curve(curve: Curve, sample: int, slow: np.float32, limits: Limits, panel: Panel) -> int:
    """Returns the number of lags.

    The weight is the root of the curve's curvature, which keeps the amplitude of a plane of any dip:

        w = slowness z sqrt(1 / down^3 + 1 / up^3)
    """
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)  # plain numbers would make the loop double precision
    vertical, start = (np.float32(sample) + limits.delay) / two, np.float32(panel.start) + limits.delay
    length = np.int32(panel.length)
    end, last_copy = np.float32(panel.length - 1), np.int32(panel.copies - 1)
    reach, lags = _reach(vertical, slow, limits, start + end)
    rows, weights, fractions, rates = curve
    lags = min(lags, len(rows))
    for lag in range(lags):
        x = np.float32(np.int32(lag))
        near, far = (x - limits.half_offset) * slow, (x + limits.half_offset) * slow
        down, up = np.sqrt(vertical * vertical + near * near), np.sqrt(vertical * vertical + far * far)
        over_both = one / (down * up)
        over_down, over_up = up * over_both, down * over_both
        cosine = vertical * (over_down + over_up) / two
        taper = _smooth_step(
            min((one - x / reach) / _REACH_TAPER, one + (cosine / limits.least_cosine - one) / _STRETCH_TAPER)
        )
        curvature = over_down * over_down * over_down + over_up * over_up * over_up
        weight = taper * slow * vertical * np.sqrt(curvature)

        excess = slow * (near * over_down + far * over_up) / np.float32(_UNALIASED_SLOPE)
        copy = np.int32(0)
        for step in range(COPIES - 1):
            copy = np.int32(copy + (excess * excess > np.float32(1 << step)))
        copy = min(copy, last_copy)
        time = down + up - start
        weight = weight if time >= zero else zero
        density = two if copy < OVERSAMPLED else one
        place = min(max(time, zero), end) * density
        whole = np.int32(place)
        lengths_above = np.int32(copy + min(copy, np.int32(OVERSAMPLED)))  # an oversampled copy takes two
        rows[lag] = lengths_above * length + whole
        weight = weight if lag else weight / two  # the apex is on both flanks
        weights[lag], fractions[lag] = weight, weight * (place - np.float32(whole))
        rates[lag] = weight * density * (near * near * over_down + far * far * over_up)
    while lags and weights[lags - 1] == 0:
        lags -= 1
    return lags


@compiled
def _smooth_step(share: np.float32) -> np.float32:
    """3 x^2 - 2 x^3 between 0 and 1."""
    x = max(min(share, np.float32(1)), np.float32(0))
    return x * x * (np.float32(3) - np.float32(2) * x)


@compiled
def _sum_along(curve: Curve, lags: int, panel: Panel, first: int, width: int, totals: np.ndarray) -> None:
    """Both sums into `totals`, for `width` traces from `first`. A flank that leaves the plane reads its margin."""
    last = MARGIN + panel.traces
    for done in range(0, width, 32):
        start, out = MARGIN + first + done, (totals[0, done:], totals[1, done:])
        if width - done > 16:
            flank_sum_32(panel.values, curve, out, lags, start, last)
        elif width - done > 8:
            flank_sum_16(panel.values, curve, out, lags, start, last)
        else:
            flank_sum_8(panel.values, curve, out, lags, start, last)
