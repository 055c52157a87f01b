"""What the steps share that filter a shot by angle: its sides, its live window, and spreads too short to transform."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.scale import Scale
from seisflow.kernels.signal.filters import apply_response
from seisflow.kernels.wavelet.plane_waves import AngleResponse, plane_waves_filtered

_FEWEST_TRACES = 8
_SAME_OFFSET = 1e-3  # of a wavelength: rounding to this lets shots share a transform


def by_angle(shot: Gather, shares: Mapping[AngleResponse, np.ndarray], velocity: float, scale: Scale) -> np.ndarray:
    """The shot's samples after each response, blended by that response's share of each trace."""
    result, step = np.zeros_like(shot.samples), _SAME_OFFSET * scale.wavelength
    for rows in _sides(shot):
        samples, offsets = shot.samples[rows], np.rint(shot.offsets[rows] / step) * step
        if len(np.unique(offsets)) < _FEWEST_TRACES:
            tally("traces filtered as vertical, for want of neighbours", len(rows))
            filtered: Iterator[np.ndarray] = (
                apply_response(samples, shot.dt, partial(_vertical, one)) for one in shares
            )
        else:
            filtered = plane_waves_filtered(samples, offsets, shot.dt, shares, velocity, scale.period)
        for part, share in zip(filtered, shares.values(), strict=True):
            result[rows] += part * share[rows, None].astype(np.float32)
    return result


def in_live_window(shot: Gather, filtered: Callable[[Gather], np.ndarray]) -> Gather:
    """The shot filtered without the padding of a delay, which would only cost time."""
    if not shot.live.any():
        return shot
    live = shot.trimmed()
    return shot.with_samples(live.with_samples(filtered(live)).window(shot.first, shot.first + shot.ns).samples)


def _vertical(response: AngleResponse, frequencies: np.ndarray) -> np.ndarray:
    return response.gains(frequencies, np.zeros(1))[:, 0]


def _sides(shot: Gather) -> Iterator[np.ndarray]:
    """The live rows of each side of a split spread. On each the waves travel outward, which settles their aliases."""
    for side in (shot["offset_m"] >= 0, shot["offset_m"] < 0):
        if len(rows := np.flatnonzero(side & shot.live)):
            yield rows[np.argsort(shot.offsets[rows], kind="stable")]
