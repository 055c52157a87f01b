"""Static time shifts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.parameters import ExistingHeader, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.core.zeros import muted
from seisflow.kernels.signal.filters import is_fractional, shift
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State


class Static(TraceModule):
    """Shift whole traces in time, by any fraction of a sample. A negative shift moves events earlier.

    Whole samples are copied exactly and the remainder is a phase shift, so the spectrum is unchanged. What leaves
    the trace is lost, and zeros enter at the other end. The shift is added to the `static_ms` header. `wbt_ms` is
    left as it is, so pick the water bottom after any large static.
    """

    name = "static"
    example = "static: -50"
    main = "shift_ms"
    moves_samples = True
    takes_window = True
    is_light = True
    # `edits_headers` stays false although `static_ms` is set: no gather is keyed on it, so the stage need not end.

    shift_ms: Annotated[Table, Tabular(axes=(), low=-1e6, high=1e6)] = param(0, "The shift, or a table of it.")
    header: ExistingHeader | None = param(None, "A header holding a further shift for each trace, in ms.")

    def check(self, state: State) -> Iterator[Objection]:
        if self.header is None and "shift_ms" not in self.model_fields_set:
            yield None, "give shift_ms or header"
        if (largest := max(-self.shift_ms.lowest, self.shift_ms.highest)) > state.length_ms:
            yield "shift_ms", f"{largest:g} ms would empty traces that are {state.length_ms:g} ms long"

    def advance(self, state: State) -> State:
        return state.with_headers("static_ms")

    def summary(self) -> str:
        return "statics" if self.shift_ms.by or self.header else f"static {self.shift_ms.highest:+g} ms"

    def apply(self, traces: Gather) -> Gather:
        shifts = self.shift_ms.per_trace(traces) + (traces[self.header] if self.header else 0)
        return shifted(traces, shifts, self.context.state)


def shifted(traces: Gather, shifts_ms: np.ndarray, state: State) -> Gather:
    """The traces with their zones and mute times, each later by its shift, which is added to `static_ms`."""
    delays, common = shifts_ms / 1e3 / traces.dt, 0
    tally("traces shifted out of the record", int(np.sum(np.abs(delays) >= state.ns)))
    if traces.ns < state.ns:  # a window moves as a whole, and is widened for what the shifts do not share
        delays = np.clip(delays, -state.ns, state.ns)
        common = round(delays.min())
        delays = delays - common
        traces = traces.window(traces.first, traces.first + traces.ns + round(delays.max()))
    samples, zones = shift(traces.samples, delays), traces.zones
    if is_fractional(delays) and (holes := zones.holes).any():
        samples[holes] *= shift(~muted(traces.samples[holes]), np.rint(delays[holes]))
    # The zone moves by whole samples, so that a fraction costs no sample at either end.
    zones = zones.within(0, (traces.ns - 1) * traces.dt * 1e3).shifted(np.rint(delays) * traces.dt * 1e3)
    moved = replace(traces.with_samples(samples).with_zones(zones), first=traces.first + common)
    first = int(np.clip(moved.first, 0, state.ns - 1))
    moved = moved.window(first, int(np.clip(moved.first + moved.ns, first + 1, state.ns)))
    mutes = {name: traces[name] for name in ("mute_start_ms", "mute_end_ms") if name in traces}
    mutes = {name: np.where(times == 0, 0, np.maximum(times + shifts_ms, 0)) for name, times in mutes.items()}
    return moved.with_headers(static_ms=shifts_ms + traces.headers.get("static_ms", 0), **mutes)
