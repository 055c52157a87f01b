"""A vibrator's continuous record, put together again from the traces into which it was cut, one for each sweep."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisflow.kernels.geometry.extrapolation import filled
from seisflow.kernels.signal.filters import fast_length

_SURE_GAP = 1.75  # a move this many times its neighbours is a lost record, even if no shot number is skipped
_SPEED_SWEEPS = 5  # whose median is the speed at one
_WIDEST_GAP = 64  # sweeps
_WIDEST_FILL = 3  # lost records in a row that are predicted
_JOIN_TAPS = 8  # of the filter that predicts across a join
_JOIN_DESIGN = 40  # samples at the end of each trace, to which it is fitted
_JOIN_RCOND = 1e-2  # directions weaker than this share of the strongest are left out of that fit
_SEAMLESS = 4  # a true join is predicted within this many times the error inside a trace
_BROKEN = 3  # and the other order's joins at least this many times worse


def joining_direction(samples: np.ndarray) -> int:
    """1 if each trace runs on into the next, -1 if into the one before, and 0 if the samples do not show which.

    A prediction filter is fitted to the traces' ends. Across a true join it does about as well as inside a trace.
    """
    if samples.shape[1] < _JOIN_DESIGN:
        return 0
    ends = samples[:, -_JOIN_DESIGN:].astype(float)
    sizes = ends.std(axis=1) + 1e-30
    windows = sliding_window_view(ends / sizes[:, None], _JOIN_TAPS + 1, axis=1).reshape(-1, _JOIN_TAPS + 1)
    taps = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=_JOIN_RCOND)[0]
    inside = np.median(np.abs(windows[:, :-1] @ taps - windows[:, -1]))
    predicted, firsts = ends[:, -_JOIN_TAPS:] @ taps, samples[:, 0]
    onward = np.median(np.abs(predicted[:-1] - firsts[1:]) / sizes[:-1])
    backward = np.median(np.abs(predicted[1:] - firsts[:-1]) / sizes[1:])
    better, worse = sorted((onward, backward))
    if better < _SEAMLESS * inside and worse > _BROKEN * better:
        return 1 if onward < backward else -1
    return 0


def sweeps_between(moves: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """How many sweeps were fired from each record to the next, given the distances and the steps in shot number.

    Distance alone would take a faster stretch for lost records, and numbers alone would miss a record that was lost
    before they were given. So each move is compared with the speed on either side of it.
    """
    counted = np.maximum(np.rint(numbers / max(np.median(numbers), 1e-9)), 1)
    sailed = moves / ndimage.median_filter(moves / counted, _SPEED_SWEEPS, mode="mirror")
    agree = (sailed < counted + _SURE_GAP - 1) & (sailed > counted / _SURE_GAP)
    return np.where(agree, counted, np.rint(sailed)).clip(1, _WIDEST_GAP).astype(int)


def continuous(samples: np.ndarray, slots: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The record with each trace in its slot of `period` samples, and ones where it holds something.

    A short run of lost records is predicted from its neighbours. Left free, it would let the inversion put anything
    there, and the error would spread to the traces around.
    """
    ns, steps = samples.shape[1], np.diff(slots)
    record, weights = np.zeros((2, slots[-1] + 1, period), np.float32)
    gaps = np.flatnonzero((steps > 1) & (steps <= _WIDEST_FILL + 1))
    if len(gaps):
        length = fast_length(ns)
        predicted = fft.irfft(filled(fft.rfft(samples, length), slots - slots[0]), length)[:, :ns]
        lost = np.concatenate([np.arange(slots[gap] + 1, slots[gap + 1]) for gap in gaps])
        record[lost, :ns], weights[lost, :ns] = predicted[lost - slots[0]], 1
    record[slots, :ns], weights[slots, :ns] = samples, 1
    return record.ravel(), weights.ravel()
