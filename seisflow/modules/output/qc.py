"""A quick stack for the report."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.figures import Image, vertical_label
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP
from seisflow.core.parameters import param
from seisflow.kernels.imaging.stacking import levelled
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import Module, Objection, Reads
from seisflow.modules.imaging.stack import stacked
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.velocity.nmo import corrected
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_TRACES_A_TASK = 2500
_WINDOWED_TRACES_A_TASK = 32  # few, since the recorded windows of distant CDPs lie apart
_MOST_ROWS = 4000  # of a picture that spans such windows
_LEVELLING = 18.75  # periods in the gain's window: 600 ms for air guns


class Qc(Module):
    """Put a stack of the data at this point in the report. The traces go on unchanged.

    CDPs are taken evenly along the whole line. One gain, which varies with time only, levels the picture, so
    amplitudes can be compared along the line but not down it.
    """

    name = "qc"
    example = "qc: {title: Brute stack, velocity: 2000}"
    main = "title"
    reads_headers = ("cdp",)

    title: str = param("Stack", "The picture's heading.", max_length=100)
    velocity: Velocity | None = param(None, f"{VELOCITY_HELP} Needed without NMO.")
    stretch_mute_pct: float = param(40, "Samples that the step's own NMO stretches more are left out.", gt=0, le=1e4)
    max_cdps: int = param(800, "The most CDPs that are stacked.", ge=2, le=5000)

    def headers_needed(self) -> tuple[str, ...]:
        return self.reads_headers + (("offset_m",) if self.velocity else ())

    def check(self, state: State) -> Iterator[Objection]:
        if state.nmo or state.stacked or state.in_depth:
            yield from self.given_in_vain({"velocity", "stretch_mute_pct"}, "on data that has NMO or is stacked")
        elif not self.velocity and "offset_m" in state.headers:
            yield "velocity", "is needed, for the data has no NMO"

    @property
    def reads_window(self) -> bool:
        return not self.velocity

    def design_reads(self) -> Reads:
        return "samples"

    def design(self, line: Line) -> Image:
        index, state = line.gathers(CDP), self.context.state
        chosen = np.arange(0, len(index), -(-len(index) // self.max_cdps))
        most = _WINDOWED_TRACES_A_TASK if state.windowed else _TRACES_A_TASK
        tasks = np.array_split(chosen, min(len(chosen) * line.count // len(index) // most + 1, len(chosen)))
        section = concatenate(line.map(self._stack, [np.concatenate([index[n] for n in task]) for task in tasks]))
        section = section.trimmed() if state.windowed else section
        period = self.line_scale.wavelength / 2e3 if state.in_depth else self.line_scale.period
        half = round(_LEVELLING * period / 2 / state.dt)
        values = levelled(section.samples, section.zones.mask(section.samples, section.dt).sum(axis=0), half)
        rows = np.s_[:: -(-section.ns // _MOST_ROWS) if state.windowed else 1]
        cdps = line.columns("cdp")["cdp"][index.firsts[chosen]]
        axis = vertical_label(state.facts)
        return Image(self.title, "CDP", axis, cdps, section.times[rows] * 1e3, values[:, rows])

    def _stack(self, traces: Gather) -> Gather:
        if self.velocity:
            velocities, rows = self.velocity.shared(traces, self.context)
            moveout = Flattening(traces.offsets, velocities, traces.dt, self.stretch_mute_pct / 100, rows=rows)
            traces = corrected(traces, moveout)
        return stacked(CDP.split(traces))

    def figures(self) -> list[Image]:
        return [self.product]
