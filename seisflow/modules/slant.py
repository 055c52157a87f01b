"""What the steps share that work on shots in the tau-p domain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import SHOT
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Duration, Hertz, Milliseconds, Spacing, param
from seisflow.core.table import Table
from seisflow.kernels.signal.subtraction import levelling_gain, never_louder
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.modules.base import ApplyingModule, GatherModule, Objection, naming_failures
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

MAX_SLOPES = 8001
_MAX_PANEL_SAMPLES = 1e8
_FEWEST_TRACES = 8
_SAME_OFFSET = 1 / 960  # of a wavelength


class TaupModule(Timed, GatherModule):
    """Transforms a shot, asks `change` what to take out, and transforms only that back."""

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

    def change(self, panel: np.ndarray, transform: TaupTransform, trace: Gather) -> np.ndarray:
        """The part of the panel to remove. Tables are read at `trace`, the shot's nearest."""
        raise NotImplementedError

    def moveouts(self, transform: TaupTransform) -> np.ndarray:
        """Milliseconds at the reference offset, as a column."""
        return transform.slopes[:, None] * self.reference_offset_m * 1e3

    def by_slope(self, table: Table, transform: TaupTransform, trace: Gather) -> np.ndarray:
        return table.at(trace, moveout_ms=self.moveouts(transform))

    def check(self, state: State) -> Iterator[Objection]:
        least, greatest = self.moveout_ms
        if state.stacked:
            yield None, "needs shots, but the data is stacked"
        if greatest <= least:
            yield "moveout_ms", "must rise"
        elif self.moveout_step_ms and not 4 <= (greatest - least) / self.moveout_step_ms < MAX_SLOPES:
            yield "moveout_step_ms", f"must give 5 to {MAX_SLOPES} slopes"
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
        results, offsets, transform = [], np.empty(0), None
        for shot in shots:
            live = shot.take(shot.live)
            if np.unique(live["offset_m"]).size < _FEWEST_TRACES:
                tally("shots left alone for too few offsets", 1)
                results.append(shot)
                continue
            nearest = live.take(np.array([live.offsets.argmin()]))
            steps = [step for step in (*self._earlier, self) if step.applies_to(nearest)]
            if not steps:
                results.append(shot)
                continue
            with naming_failures(SHOT, shot):
                # Rounding lets shots share one transform, without the result depending on which of them came first.
                precision = _SAME_OFFSET * self.line_scale.wavelength
                rounded = np.rint(live["offset_m"] / precision) * precision
                if transform is None or not np.array_equal(rounded, offsets):
                    offsets, transform = rounded, self._transform(rounded, shot)
                samples = shot.samples.copy()
                samples[shot.live] -= self._removed(live, nearest, transform, steps)
                results.append(shot.with_samples(samples))
        return concatenate(results)

    def _removed(
        self, live: Gather, nearest: Gather, transform: TaupTransform, steps: list["TaupModule"]
    ) -> np.ndarray:
        period = self.line_scale.period / live.dt
        gain = levelling_gain(live.samples, period)
        panel = transform.forward(live.samples * gain)
        removed = steps[0].change(panel, transform, nearest)
        for step in steps[1:]:
            removed += step.change(panel - removed, transform, nearest)
        return never_louder(live.samples, transform.inverse(removed) * live.unmuted / gain, period)

    def _settings(self) -> tuple[Any, ...]:
        return self.moveout_ms, self.reference_offset_m, self.moveout_step_ms, self.high_hz

    def _transform(self, offsets: np.ndarray, shot: Gather) -> TaupTransform:
        high_hz = self.high_hz or 0.4 / shot.dt
        least, greatest = np.array(self.moveout_ms) * 1e-3 / self.reference_offset_m
        count = max(int((greatest - least) * high_hz * np.ptp(offsets) * 1.05) + 2, 5)
        if self.moveout_step_ms:
            count = round((self.moveout_ms[1] - self.moveout_ms[0]) / self.moveout_step_ms) + 1
        if count * (shot.ns + max(-least, greatest) * np.abs(offsets).max() / shot.dt) > _MAX_PANEL_SAMPLES:
            raise InputError("the tau-p panel would be too large: check moveout_ms against reference_offset_m")
        transform = TaupTransform(offsets, np.linspace(least, greatest, count), shot.ns, shot.dt, high_hz)
        if transform.high_hz < 0.95 * high_hz:
            warn(f"moveout_step_ms is too coarse above {transform.high_hz:.0f} Hz, which is left alone")
        return transform
