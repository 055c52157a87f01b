"""The classes of offset that make the planes of a pre-stack migration."""

import numpy as np

_SAME_OFFSET = 0.02  # wavelengths
_ONE_CLASS = 0.25  # wavelengths: offsets that span less are a single channel's
_GROUP_UNIT = 6.25 / 48  # wavelengths: group intervals are multiples of this
_ROUNDED = 0.02  # share by which a measured step may miss such a multiple, and be taken for it
_EDGE_TRIALS = np.linspace(0.02, 0.5, 25)  # widths by which the first edge may lie before the least offset
_MOST_TRIED = 100_000  # offsets


def offset_step(gathers: list[np.ndarray], whole_range: float, wavelength: float) -> float:
    """The usual distance from one offset to the next in a CDP, allowing for offsets that come in clusters.

    Where no CDP has two offsets, as with a single channel, it is over twice their range, so one class holds them all.
    """
    least = _SAME_OFFSET * wavelength
    steps = [np.ptp(found) / (len(found) - 1) for found in gathers if len(found) > 1 and np.ptp(found) >= least]
    if not steps or whole_range < _ONE_CLASS * wavelength:
        return 2.1 * whole_range + wavelength
    step, unit = float(np.median(steps)), _GROUP_UNIT * wavelength
    nominal = round(step / unit) * unit
    return nominal if abs(nominal / step - 1) < _ROUNDED else max(step, least)


def offset_classes(offsets: np.ndarray, width: float) -> list[np.ndarray]:
    """The places of each class's offsets. The edges keep clear of the offsets, which navigation scatters a little."""
    beyond = offsets - offsets.min()
    tried, shifts = beyond[:: len(beyond) // _MOST_TRIED + 1], width * _EDGE_TRIALS
    clearances = np.array([np.abs((tried + shift + width / 2) % width - width / 2).min() for shift in shifts])
    classes = ((beyond + shifts[np.argmax(np.round(clearances / width, 6))]) // width).astype(np.int32)
    order = np.argsort(classes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(classes[order])) + 1)
