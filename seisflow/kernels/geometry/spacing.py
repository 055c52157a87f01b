"""The distance from one trace to the next, from coordinates that have gaps and rounding errors."""

import numpy as np

_SAME_PLACE_M = 0.01  # headers seldom hold finer positions
_NEAR_MEDIAN = 0.4  # of a step; one that spans a gap is at least twice as long
_COMMONEST_M = (25, 37.5)  # most cables are built, and most shots fired, in halvings or doublings of these
_CABLE_UNIT_M = 3.125  # the rest in multiples of this, or in round numbers
_STRETCH = 0.005  # under tow


def trace_spacing(positions: np.ndarray) -> float:
    """The median distance between neighbours, of traces x (1 or 2) positions in any order."""
    distinct = np.unique(positions, axis=0)
    if positions.shape[1] == 1:
        return float(np.median(np.diff(distinct[:, 0])))
    from scipy.spatial import cKDTree

    return float(np.median(cKDTree(distinct).query(distinct, 2)[0][:, 1]))


def spacing_by_number(places: np.ndarray, numbers: np.ndarray, lag: int) -> float:
    """From one number to the next, of places in the order of their rising numbers, of which some may be missing.

    It is the median over pairs `lag` places apart, in which rounding counts that many times less.
    """
    return float(np.median(np.abs(places[lag:] - places[:-lag]) / (numbers[lag:] - numbers[:-lag])))


def mean_step(steps: np.ndarray) -> float | None:
    """The mean of the steps near the median, which neither gaps nor rounded coordinates disturb, or None."""
    steps = steps[steps > _SAME_PLACE_M]
    if not len(steps):
        return None
    middle = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - middle) < _NEAR_MEDIAN * middle].mean())


def nominal_interval(step: float, tolerance: float = _STRETCH, figures: int = 5) -> float:
    """The interval that the equipment was built or set for, if a measured one is within that share of it.

    Any other is rounded to so many figures.
    """
    commonest = [metres * 2.0 ** np.round(np.log2(step / metres)) for metres in _COMMONEST_M]
    others = np.array([round(step / _CABLE_UNIT_M) * _CABLE_UNIT_M, float(f"{step:.2g}")])
    for built in [*commonest, others[np.abs(others - step).argmin()]]:
        if abs(step - built) < tolerance * step:
            return float(built)
    return float(f"{step:.{figures}g}")
