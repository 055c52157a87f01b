"""Gain as a function of time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import PrivateAttr

from seisflow.core.gather import Gather
from seisflow.core.parameters import Milliseconds, param
from seisflow.core.table import TIME, Table
from seisflow.core.varying import Tabular
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.timing import Timed, column

_LARGEST_DB = 300  # the squares of samples must still fit in float32
_OPPOSITE = {"seg_positive": "seg_negative", "seg_negative": "seg_positive"}
_REMOVABLE_HOLD_PERIODS = 3.125  # 100 ms for air guns


class Gain(Timed, TraceModule):
    """Compensate for the decay of amplitude with a power of time, an exponential, or a table in decibels.

    The factors multiply together. The power is of two-way time in seconds. The exponential is 0 dB at `start_ms`,
    which `time_from: seabed` measures from the water bottom. Both are held constant outside `start_ms` to `end_ms`.

    `undo` removes the gain by computing it again, so it stores nothing and stays exact across `resample` and
    `static`. Undoing a power that falls to nothing at time zero would blow up whatever the steps in between had
    smeared there, so a gain that is undone later holds its power of time constant over the first three periods
    (100 ms for air guns), unless `start_ms` is given.
    """

    name = "gain"
    example = "gain: {t_power: 2, id: initial_gain}"
    makes = "gain"
    takes_window = True
    is_light = True

    t_power: float = param(0, "Power of the time in seconds.", ge=-8, le=8)
    db_per_s: Annotated[Table, Tabular(axes=(), low=-1e5, high=1e5)] = param(0, "Exponential gain, in dB a second.")
    gain_db: Annotated[Table, Tabular(low=-_LARGEST_DB, high=_LARGEST_DB)] = param(
        0, "Gain in dB, usually as a table by time or offset."
    )
    scale: float = param(1, "A constant factor; a negative one reverses the polarity.", ge=-1e15, le=1e15)
    start_ms: Milliseconds | None = param(None, "The power and the exponential are constant before this time.")
    end_ms: Milliseconds | None = param(None, "They are constant after this time.")

    _deferred: bool = PrivateAttr(False)  # the next step multiplies by the scalars

    def check(self, state: State) -> Iterator[Objection]:
        rate = max(-self.db_per_s.lowest, self.db_per_s.highest)
        table_db = max(-self.gain_db.lowest, self.gain_db.highest)
        if not (self.t_power or rate or table_db or "scale" in self.model_fields_set):
            yield None, "give t_power, db_per_s, gain_db or scale"
        elif not (self.t_power or rate):
            yield from self.given_in_vain({"start_ms", "end_ms"}, "without t_power or db_per_s")
        if self.end_ms is not None and self.end_ms <= (self.start_ms or 0):
            yield "end_ms", "must be later than start_ms"
        if self.scale == 0:
            yield "scale", "zero would erase the data"
            return
        seconds = min(state.length_ms, self.end_ms or np.inf) / 1e3
        power_db = 20 * abs(self.t_power * np.log10(max(seconds, 1)) + np.log10(abs(self.scale)))
        if (total := rate * self._growing_seconds(state) + table_db + power_db) > _LARGEST_DB:
            yield None, f"the gain would reach {total:.0f} dB; the limit is {_LARGEST_DB} dB"

    def advance(self, state: State) -> State:
        return self.signed(state).with_headers(*self.remembered().values())

    def signed(self, state: State) -> State:
        """The state with its polarity, if one is known, after multiplying or dividing by `scale`."""
        opposite = _OPPOSITE.get(state.facts.get("polarity", "")) if self.scale < 0 else None
        return state.but(facts=state.facts | {"polarity": opposite}) if opposite else state

    def _growing_seconds(self, state: State) -> float:
        """How long the exponential may run. After a long delay, the seabed lies within the record."""
        from_seabed = self.time_from == "seabed" and state.windowed
        length_ms = state.held_ns * state.dt * 1e3 if from_seabed else state.length_ms
        return max(min(length_ms, self.end_ms or np.inf) - (self.start_ms or 0), 0) / 1e3

    def summary(self) -> str:
        parts = [f"t^{self.t_power:g}"] if self.t_power else []
        if self.db_per_s.highest:
            parts.append(f"{self.db_per_s.highest:g} dB/s" + (" from seabed" if self.time_from == "seabed" else ""))
        return " ".join(["gain", *parts])

    def apply(self, traces: Gather) -> Gather:
        copies = {copy: traces[name] for name, copy in self.remembered().items()}
        if not self._waits(traces):
            traces = traces.with_samples(traces.samples * self._scalars(traces, self.times_ms(traces)))
        return traces.with_headers(**copies)

    def deferred(self) -> "Gain":
        """A copy that sets the headers, and leaves the samples to whoever asks for its `scalars_left`."""
        copy = self.model_copy()
        copy._deferred = True
        return copy

    def scalars_left(self, traces: Gather) -> np.ndarray:
        """What `apply` has not multiplied these traces by. They broadcast to traces x samples."""
        return self._scalars(traces, self.times_ms(traces)) if self._waits(traces) else np.ones(1)

    def _waits(self, traces: Gather) -> bool:
        """After the next step, muted bands are found again from its input's zeros, to which a gain may add."""
        return self._deferred and not traces.zones.holes.any()

    def remembered(self) -> dict[str, str]:
        """The headers that the gain depends on and later steps may change, and the names of their copies."""
        names = ["static_ms", *self.headers_needed(), *self.db_per_s.by, *self.gain_db.by]
        present = self.context.state.headers if self.context.wanted else frozenset()
        return {name: f"{self.context.label}_{name}" for name in names if name in present and name != TIME}

    def scalars_applied(self, traces: Gather) -> np.ndarray:
        """The gain that these samples were given, wherever statics and resampling have put them since."""
        copies = {name: traces[copy] for name, copy in self.remembered().items()}
        then = replace(traces, headers=traces.headers | copies)
        moved = traces["static_ms"] - copies.get("static_ms", 0) if "static_ms" in traces else np.zeros(1)
        return self._scalars(then, self.times_ms(then) - column(moved))

    def _scalars(self, traces: Gather, times_ms: np.ndarray) -> np.ndarray:
        start = self.start_ms or 0
        held = np.clip(times_ms, start, self.end_ms)
        decibels = column(self.db_per_s.per_trace(traces)) * (held - start) / 1e3
        decibels = decibels + self.gain_db.at(traces, time_ms=times_ms)
        scalars = self.scale * np.exp(np.minimum(decibels, _LARGEST_DB) * (np.log(10) / 20))
        if self.t_power:
            scalars = scalars * (np.maximum(held + self.origin_ms(traces), self._earliest_ms()) / 1e3) ** self.t_power
        return scalars.astype(np.float32)

    def _earliest_ms(self) -> float:
        if self.context.wanted and self.start_ms is None:
            return _REMOVABLE_HOLD_PERIODS * self.line_scale.period_ms
        return self.context.state.dt * 1e3 if self.context.wanted or self.t_power < 0 else 0
