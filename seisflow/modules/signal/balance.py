"""Post-stack scaling."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex
from seisflow.core.notices import warn
from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.core.varying import VaryingPercent
from seisflow.kernels.signal.gain import balance_scalars
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

Windows = Annotated[list[Duration], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Balance(Timed, TraceModule):
    """Even out a section's amplitudes without the shadows of an ordinary AGC, or scale it as a whole.

    With `method: windows`, the amplitude at each sample is the least of the mean absolute values in sliding windows
    of different lengths. Beside a strong event the short window is the quieter, so the event casts no long shadow;
    on the event the long one is, so it still stands out. That amplitude is mixed with the mean of the whole trace,
    by `equalisation_pct`, and divided out.

    With `method: section`, one scalar brings the mean absolute value of the whole line to `target_mean`, which
    matches angle stacks to each other and keeps relative amplitudes. Muted samples and dead traces are left out of
    every mean.
    """

    name = "balance"
    example = "balance: {window_ms: [1200, 400], equalisation_pct: 80}"
    makes = "gain"
    makes_layer = True
    takes_window = True

    method: Literal["windows", "section"] = param("windows", "Sliding windows, or one scalar for the whole line.")
    window_ms: Windows = scaled([1200, 400], "Lengths of the sliding windows.", min_length=1, max_length=4)
    equalisation_pct: VaryingPercent = param(80, "Weight of the windows' amplitude against the whole trace's.")
    target_mean: float | None = param(
        None, "The mean absolute value to scale to; by default that of the input.", ge=1e-15, le=1e15
    )
    mix_back_pct: VaryingPercent = param(0, "Share of the input, scaled as a whole to the target, in the output.")

    def check(self, state: State) -> Iterator[Objection]:
        if self.method == "section":
            of_windows = ("window_ms", "equalisation_pct", "mix_back_pct", "time_from")
            yield from self.given_in_vain(of_windows, "with method: section")
            if self.target_mean is None:
                yield "target_mean", "is needed with method: section"
        elif min(self.window_ms) < 2e3 * state.dt:
            yield "window_ms", f"must span at least two sample intervals, {2e3 * state.dt:g} ms"

    def summary(self) -> str:
        if self.method == "section":
            return f"scale to mean {self.target_mean:g}"
        return f"balance {'/'.join(f'{window:g}' for window in self.window_ms)} ms"

    def design_reads(self) -> Literal["samples"]:
        return "samples"

    def design(self, line: Line) -> float:
        """The mean absolute value of the line."""
        blocks = line.blocks(GatherIndex(np.arange(line.count), np.arange(line.count + 1)), self.task_megabytes, False)
        total, count = np.sum(line.map(_sum_and_count, [block.traces for block in blocks]), axis=0)
        if not count:
            warn("every sample is zero, so there is nothing to scale")
        return float(total / count) if count else 1.0

    def findings(self) -> dict[str, str]:
        scalar = {"Scalar": f"{(self.target_mean or 0) / self.product:.6g}"} if self.method == "section" else {}
        return {"Mean absolute value of the input": f"{self.product:.6g}"} | scalar

    def apply(self, traces: Gather) -> Gather:
        target = self.target_mean or self.product
        scalars: np.ndarray = np.full(traces.samples.shape, target / self.product, np.float32)
        if self.method == "windows":
            windows = tuple(round(window / 1e3 / traces.dt) for window in self.window_ms)
            local = target * balance_scalars(traces.samples, windows, self.values(self.equalisation_pct, traces) / 100)
            share = self.values(self.mix_back_pct, traces) / 100
            scalars = share * scalars + (1 - share) * local
        gained = traces.with_samples(traces.samples * scalars)
        return gained.with_layer(self.context.label, scalars) if self.context.wanted else gained


def _sum_and_count(traces: Gather) -> tuple[float, int]:
    samples = traces.samples[traces.live]
    return float(np.abs(samples).sum(dtype=np.float64)), int(np.count_nonzero(samples))
