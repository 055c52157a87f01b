"""Residual flattening of gathers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, Grouping
from seisflow.core.notices import tally
from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.core.zones import Zones
from seisflow.kernels.signal.sinc import read_at, spans_read
from seisflow.kernels.velocity.residual_moveout import Window, partial_stacks, residual_shifts, shifts_at
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.cdps import unflagged
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.state import State

_DEVIATIONS = 4  # of its Gaussian in the length of a window
_AT_ONCE = 128  # traces


class OffsetRange(NamedTuple):
    nearest: float
    farthest: float
    bands: int


class TrimStatics(RunModule):
    """Flatten what moveout is left in corrected or migrated CDP gathers, with shifts that vary in time.

    Reflections are followed outward from the near offsets, through partial stacks, so the shifts can grow past a period
    without skipping a cycle, and the times at the near offsets stay as they are. Each shift is measured over a window
    and several CDPs, against a pilot that does not hold the traces themselves. Noise, and a reflection whose polarity
    reverses, are left where they are.

    Remove multiples first: where they are stronger than the primaries, it is they that are flattened.
    """

    name = "trim_statics"
    example = "trim_statics: {max_shift_ms: 24}"
    main = "max_shift_ms"
    reads_headers = ("cdp", "offset_m")
    moves_samples = True

    max_shift_ms: float = scaled(24, "The largest shift of any sample.", gt=0, le=1000)
    window_ms: float = scaled(150, "Length of the window in which a shift is measured.", gt=0, le=10_000)
    window_cdps: int = param(15, "Neighbouring CDPs over which it is measured.", ge=1, le=501)
    offset_bands: int = param(12, "Partial stacks; each must be within a quarter period of the last.", ge=2, le=100)

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or not state.nmo:
            yield None, "needs unstacked gathers after nmo or pstm"
        if self.window_ms < 4e3 * state.dt:
            yield "window_ms", "the window must span at least four samples"

    def summary(self) -> str:
        return f"trim statics to {self.max_shift_ms:g} ms"

    def grouping(self) -> Grouping:
        return CDP

    def pieces(self, line: Line) -> list[Piece]:
        index, offsets = line.gathers(CDP), np.abs(line.columns("offset_m")["offset_m"])[unflagged(line)]
        fold = int(np.diff(index.starts).max())
        spread = OffsetRange(offsets.min(), offsets.max(), min(self.offset_bands, max(fold, 2)))
        length = max(int(self.task_megabytes * 2**20 / (4 * self.context.state.ns * fold)), 4 * self.window_cdps)
        return [
            replace(run, detail=spread) for run in runs_of_gathers(index, length, self.window_cdps, self.window_cdps)
        ]

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        spread, sample_ms = piece.detail, traces.dt * 1e3
        rows = np.unique(traces["cdp"], return_inverse=True)[1]
        places = (traces.offsets - spread.nearest) / max(spread.farthest - spread.nearest, 1e-9) * (spread.bands - 1e-3)
        bands = partial_stacks(traces.samples, rows, places.clip(0, spread.bands - 1).astype(int), spread.bands)
        window = Window(self.window_cdps / _DEVIATIONS, self.window_ms / sample_ms / _DEVIATIONS)
        largest = self.max_shift_ms / sample_ms
        shifts = residual_shifts(bands, window, self.line_scale.period / traces.dt, largest)
        # A few traces at a time stay in the cache.
        blocks = np.array_split(
            np.arange(len(traces))[piece.core], (piece.core.stop - piece.core.start) // _AT_ONCE + 1
        )
        return concatenate(
            [_moved(traces.take(own), shifts_at(shifts, rows[own], places[own] - 0.5), largest) for own in blocks]
        )


def _moved(traces: Gather, shifts: np.ndarray, largest: float) -> Gather:
    tally("traces that reach max_shift_ms", np.count_nonzero(np.abs(shifts).max(axis=1) > 0.999 * largest))
    read, zones = np.arange(traces.ns, dtype=np.float32) + shifts, traces.zones
    first, stop = spans_read(read, *zones.spans(traces.dt, traces.ns))
    moved = traces.with_samples(read_at(traces.samples, read))
    return moved.with_zones(Zones.from_spans(first, stop, traces.dt, zones.holes))
