"""What the steps share that work on shots in the tau-p domain."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import SHOT
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Duration, Hertz, Milliseconds, Spacing, param
from seisflow.kernels.signal.subtraction import levelling_gain, never_louder
from seisflow.kernels.signal.taup import Edit, TaupTransform
from seisflow.modules.base import ApplyingModule, GatherModule, Objection, naming_failures
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

_FEWEST_SLOPES, _MOST_SLOPES = 5, 8001
_SPARE_SLOPES = 1.05  # times the number that the band and the spread need
_USUAL_BAND = 0.8  # of Nyquist: where a recorder's anti-alias filter cuts
_MAX_PANEL_SAMPLES = 1e8
_FEWEST_TRACES = 8
_SAME_OFFSET = 1 / 960  # of a wavelength


class TaupModule(Timed, GatherModule):
    """Transforms a shot, lets `edit` work on it, and transforms back only what that took out."""

    gather = SHOT
    reads_headers = ("offset_m",)

    moveout_ms: tuple[Milliseconds, Milliseconds] = param(
        ..., "Least and greatest slope of the transform, as linear moveout at the reference offset."
    )
    reference_offset_m: Spacing = param(..., "The offset at which moveouts are stated.")
    moveout_step_ms: Duration | None = param(None, "Step between slopes; by default what band and offsets need.")
    high_hz: Hertz | None = param(None, "Highest frequency that may change; by default 80% of Nyquist.", gt=0)

    _earlier: tuple["TaupModule", ...] = PrivateAttr(())

    def applies_to(self, trace: Gather) -> bool:
        """Whether the shot with this nearest trace is processed."""
        return True

    def edit(self, transform: TaupTransform, trace: Gather) -> Edit:
        """What takes the noise out of a shot's panel. Tables are read at `trace`, the shot's nearest."""
        raise NotImplementedError

    def check(self, state: State) -> Iterator[Objection]:
        least, greatest = self.moveout_ms
        if state.stacked:
            yield None, "needs shots, but the data is stacked"
        if greatest <= least:
            yield "moveout_ms", "must rise"
        elif (
            self.moveout_step_ms and not _FEWEST_SLOPES - 1 <= (greatest - least) / self.moveout_step_ms < _MOST_SLOPES
        ):
            yield "moveout_step_ms", f"must give {_FEWEST_SLOPES} to {_MOST_SLOPES} slopes"
        if self.high_hz and self.high_hz > state.nyquist_hz:
            yield "high_hz", f"is above the Nyquist frequency, {state.nyquist_hz:g} Hz"

    def memory_bytes(self, task_bytes: int) -> int:
        return 3 * task_bytes + 100_000 * self.context.state.ns

    def merged(self, following: ApplyingModule) -> ApplyingModule | None:
        if not isinstance(following, TaupModule) or following._settings() != self._settings():
            return None
        both = following.bound(following.context)
        both._earlier = (*self._earlier, self)
        return both

    def apply(self, shot: Gather) -> Gather:
        return self.apply_batch([shot])

    def apply_batch(self, shots: list[Gather]) -> Gather:
        results, transforms = [], lru_cache(maxsize=1)(self._transform)
        for shot in shots:
            with naming_failures(SHOT, shot):
                results.append(self._through(shot, transforms))
        return concatenate(results)

    def _through(self, shot: Gather, transforms: Callable[..., TaupTransform]) -> Gather:
        rows = slice(None) if shot.live.all() else shot.live
        live = shot.take(rows)
        if np.unique(live["offset_m"]).size < _FEWEST_TRACES:
            tally("shots left alone for too few offsets", 1)
            return shot
        nearest = live.take(np.array([live.offsets.argmin()]))
        steps = [step for step in (*self._earlier, self) if step.applies_to(nearest)]
        if not steps:
            return shot
        # Rounding lets shots share one transform, without the result depending on which of them came first.
        precision = _SAME_OFFSET * self.line_scale.wavelength
        transform = transforms(tuple(np.rint(live["offset_m"] / precision) * precision), shot.ns, shot.dt)
        samples = shot.samples.copy()
        samples[rows] -= self._removed(live, nearest, transform, steps)
        return shot.with_samples(samples)

    def _removed(
        self, live: Gather, nearest: Gather, transform: TaupTransform, steps: list["TaupModule"]
    ) -> np.ndarray:
        period = self.line_scale.period / live.dt
        gain = levelling_gain(live.samples, period)
        removed = transform.removed_by([step.edit(transform, nearest) for step in steps], live.samples * gain)
        removed *= 1 / gain
        removed *= live.unmuted
        return never_louder(live.samples, removed, period)

    def _settings(self) -> tuple[Any, ...]:
        return self.moveout_ms, self.reference_offset_m, self.moveout_step_ms, self.high_hz

    def _transform(self, spread: tuple[float, ...], ns: int, dt: float) -> TaupTransform:
        offsets, high_hz = np.array(spread), self.high_hz or _USUAL_BAND * 0.5 / dt
        least, greatest = np.array(self.moveout_ms) * 1e-3 / self.reference_offset_m
        count = max(int((greatest - least) * high_hz * np.ptp(offsets) * _SPARE_SLOPES) + 2, _FEWEST_SLOPES)
        if self.moveout_step_ms:
            count = round((self.moveout_ms[1] - self.moveout_ms[0]) / self.moveout_step_ms) + 1
        if count * (ns + max(-least, greatest) * np.abs(offsets).max() / dt) > _MAX_PANEL_SAMPLES:
            raise InputError("the tau-p panel would be too large: check moveout_ms against reference_offset_m")
        transform = TaupTransform(offsets, np.linspace(least, greatest, count), ns, dt, high_hz)
        if transform.high_hz < high_hz / _SPARE_SLOPES:
            warn(f"moveout_step_ms is too coarse above {transform.high_hz:.0f} Hz, which is left alone")
        return transform
