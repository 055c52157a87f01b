"""Filtering each plane wave of a shot according to its angle in the water."""

from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import SHOT
from seisflow.core.notices import tally
from seisflow.core.scale import Scale
from seisflow.kernels.geometry.extrapolation import widened_spread
from seisflow.kernels.signal.filters import apply_response
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import naming_failures

# From frequencies, sines of the angle and a setting, such as the tow depths, to gains as frequencies x sines.
Response = Callable[[np.ndarray, np.ndarray, Any], np.ndarray]

_FEWEST_TRACES = 8
_EXTRA_TRACES = 16
_STEEPEST_SINE = 1.15  # past the horizontal, so that the response can fade out
_RINGING_PERIODS = 15.625
_SAME_OFFSET = 1e-3  # of a wavelength
_SLOPES_A_STEP = 16  # their number is rounded up to this, so that shots with nearly one spread share their gains


class AngleFilter:
    """Serves the shots of one task, which share the tau-p operator and its gains as far as their offsets allow."""

    def __init__(self, response: Response, velocity: float, scale: Scale) -> None:
        self._response, self._velocity, self._scale = response, velocity, scale
        self._transform = lru_cache(2)(self._new_transform)  # one for each side of a split spread
        self._gains: dict[Hashable, np.ndarray] = {}

    def __call__(self, shot: Gather, shares: dict[Hashable, np.ndarray] | None = None) -> np.ndarray:
        """The filtered samples. With `shares`, each trace is that blend of the results for several settings."""
        result = np.zeros_like(shot.samples)
        step, shares = _SAME_OFFSET * self._scale.wavelength, shares or {None: np.ones(len(shot))}
        for rows in _sides(shot):
            samples, offsets = shot.samples[rows], np.rint(shot.offsets[rows] / step) * step
            if len(np.unique(offsets)) < _FEWEST_TRACES:
                tally("traces filtered as vertical, for want of neighbours", len(rows))
                filtered = (self._vertical(samples, shot.dt, setting) for setting in shares)
            else:
                samples, offsets = widened_spread(samples, offsets, _EXTRA_TRACES)
                transform = self._transform(tuple(offsets - offsets[0]), shot.ns, shot.dt)
                own = slice(_EXTRA_TRACES, -_EXTRA_TRACES), slice(shot.ns)
                filtered = (transform.filtered(samples, self._gains_for(transform, setting))[own] for setting in shares)
            for part, share in zip(filtered, shares.values(), strict=True):
                result[rows] += part * share[rows, None].astype(np.float32)
        return result

    def _vertical(self, samples: np.ndarray, dt: float, setting: Hashable) -> np.ndarray:
        return apply_response(samples, dt, lambda hertz: self._response(hertz, np.zeros(1), setting)[:, 0])

    def _new_transform(self, offsets: tuple[float, ...], ns: int, dt: float) -> TaupTransform:
        high_hz, steepest = 0.5 / dt, _STEEPEST_SINE / self._velocity
        count = (int(2.1 * steepest * high_hz * np.ptp(offsets) + 4) // _SLOPES_A_STEP + 1) * _SLOPES_A_STEP + 1
        ns += round(_RINGING_PERIODS * self._scale.period / dt)
        return TaupTransform(np.array(offsets), np.linspace(-steepest, steepest, count), ns, dt, high_hz)

    def _gains_for(self, transform: TaupTransform, setting: Hashable) -> np.ndarray:
        key = transform.length, len(transform.frequencies), len(transform.slopes), setting
        if key not in self._gains:
            self._gains = dict(list(self._gains.items())[-3:])  # each is as large as a shot
            sines = np.abs(transform.slopes) * self._velocity
            gains = self._response(transform.frequencies, np.minimum(sines, 1), setting)
            self._gains[key] = (gains * cosine_ramp(sines, _STEEPEST_SINE, 1)).astype(np.complex64)
        return self._gains[key]


def filter_shots(shots: list[Gather], filtered: Callable[[Gather], np.ndarray]) -> Gather:
    results = []
    for shot in shots:
        with naming_failures(SHOT, shot):
            live = shot.trimmed()  # the padding of a delay would only cost time
            result = live.with_samples(filtered(live)) if shot.live.any() else shot
            results.append(shot.with_samples(result.window(shot.first, shot.first + shot.ns).samples))
    return concatenate(results)


def _sides(shot: Gather) -> Iterator[np.ndarray]:
    """The live rows of each side of a split spread. On each the waves travel outward, which settles their aliases."""
    for side in (shot["offset_m"] >= 0, shot["offset_m"] < 0):
        if len(rows := np.flatnonzero(side & shot.live)):
            yield rows[np.argsort(shot.offsets[rows], kind="stable")]
