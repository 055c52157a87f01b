"""Traces at uneven places along a line, interpolated to regular ones along the local dip.

A linear blend of two neighbours turns a dipping event into two weaker ones, which migrate to crossing noise. So the
slope of the strongest event is found at each time, from the semblance of the four nearest traces, and the two on either
side are blended along it.
"""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.sinc import read_at

_SLOPE_STEP = 0.1  # periods that one step of slope shifts the neighbours against each other
_MOST_STEPS = 24  # on either side of zero
_CELL = 0.5  # periods between estimates; each is made over five cells
_GENTLE_BIAS = 0.2  # share of its semblance that the steepest slope gives up, so that aliases lose to the true slope
_OUTER_WEIGHT = 0.5  # of the second neighbour on each side
_LEAST_GAP = 1.5  # traces: across less, it is the outer neighbours that resolve the slope
_AT_ONCE = 32  # traces, so that the working arrays stay in the cache


def interpolate_along_dips(
    samples: np.ndarray, positions: np.ndarray, targets: np.ndarray, spans: np.ndarray, steepest: float, period: float
) -> np.ndarray:
    """A trace at each of the `targets`, which lie between the first and last of the rising `positions`.

    `spans` holds each trace's first live sample and the one after its last; where only one neighbour is live, it serves
    alone. `steepest` is in samples for a unit of position, and `period` in samples.
    """
    result = np.empty((len(targets), samples.shape[1]), np.float32)
    for first in range(0, len(targets), _AT_ONCE):
        some = np.s_[first : first + _AT_ONCE]
        result[some] = _blended(samples, positions, targets[some], spans, steepest, period)
    return result


def _blended(
    samples: np.ndarray, positions: np.ndarray, targets: np.ndarray, spans: np.ndarray, steepest: float, period: float
) -> np.ndarray:
    after = np.searchsorted(positions, targets).clip(1, len(positions) - 1)
    cell, numbers = max(round(_CELL * period), 1), np.arange(samples.shape[1], dtype=np.float32)
    slopes = _slopes(samples, positions, targets, after, steepest, _SLOPE_STEP * period, cell)
    total, weights = np.zeros((2, *slopes.shape), np.float32)
    for side in (after - 1, after):
        distance = (positions[side] - targets)[:, None].astype(np.float32)
        share = 1.001 - np.abs(distance) / (positions[after] - positions[after - 1])[:, None].astype(np.float32)
        places = numbers + slopes * distance
        live = spans[side].astype(np.float32)
        weight = share * ((places >= live[:, :1]) & (places <= live[:, 1:] - 1))
        total += weight * read_at(samples[side], places)
        weights += weight
    return total / np.maximum(weights, np.float32(1e-6))


@compiled
def _slopes(
    samples: np.ndarray,
    positions: np.ndarray,
    targets: np.ndarray,
    after: np.ndarray,
    steepest: float,
    shift: float,
    cell: int,
) -> np.ndarray:
    """Targets x samples. `after` is the first trace beyond each target, and `shift` the step in samples."""
    ns = samples.shape[1]
    cells = ns // cell + 1
    slopes = np.empty((len(targets), ns), np.float32)
    earlier, shares = np.empty(ns, np.int64), np.empty(ns, np.float32)
    for sample in range(ns):
        among = min(max((sample + 0.5) / cell - 0.5, 0.0), cells - 1.0)
        earlier[sample], shares[sample] = int(among), among - int(among)
    for number, target in enumerate(targets):
        low, high = max(after[number] - 2, 0), min(after[number] + 2, len(positions))
        distances = positions[low:high] - target
        weights = np.full(high - low, _OUTER_WEIGHT)
        weights[after[number] - 1 - low : after[number] + 1 - low] = 1
        gap = max(positions[after[number]] - positions[after[number] - 1], _LEAST_GAP)
        steps = min(int(steepest * gap / shift) + 1, _MOST_STEPS)
        best, chosen = np.zeros(cells, np.float32), np.zeros(cells, np.float32)
        for step in range(-steps, steps + 1):
            slope, bias = np.float32(steepest * step / steps), np.float32(1 - _GENTLE_BIAS * abs(step) / steps)
            fit = _semblance(samples[low:high], slope * distances, weights, cell)
            for place in range(cells):
                chosen[place] = slope if bias * fit[place] > best[place] else chosen[place]
                best[place] = max(best[place], bias * fit[place])
        for sample in range(ns):
            early, late = chosen[earlier[sample]], chosen[min(earlier[sample] + 1, cells - 1)]
            slopes[number, sample] = early + shares[sample] * (late - early)
    return slopes


@compiled
def _semblance(traces: np.ndarray, shifts: np.ndarray, weights: np.ndarray, cell: int) -> np.ndarray:
    """In each cell, of traces read that many samples later, times the sum of the weights."""
    ns = traces.shape[1]
    cells = ns // cell + 1
    total, energy = np.zeros(cells * cell, np.float32), np.zeros(cells * cell, np.float32)
    for trace in range(len(traces)):
        whole = int(np.floor(shifts[trace]))
        late, weight, first = np.float32(shifts[trace] - whole), np.float32(weights[trace]), max(-whole, 0)
        values, sums, powers = traces[trace, first + whole :], total[first:], energy[first:]
        following = values[1:]
        for i in range(min(len(following), ns - first)):
            value = values[i] + late * (following[i] - values[i])
            sums[i] += weight * value
            powers[i] += weight * value * value
    coherent, whole_power = np.zeros(cells + 4, np.float32), np.zeros(cells + 4, np.float32)
    for within in range(cell):
        for place in range(cells):
            coherent[place + 2] += total[place * cell + within] ** 2
            whole_power[place + 2] += energy[place * cell + within]
    fit = np.empty(cells, np.float32)
    for place in range(cells):
        fit[place] = _triangle(coherent, place) / (_triangle(whole_power, place) + np.float32(1e-30))
    return fit


@compiled
def _triangle(values: np.ndarray, first: int) -> np.float32:
    inner = values[first + 1] + values[first + 2] + values[first + 3]
    return values[first] + inner + inner + values[first + 2] + values[first + 4]
