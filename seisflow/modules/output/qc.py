"""A quick stack for the report."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.figures import Image
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import param
from seisflow.kernels.signal.windows import running_sum
from seisflow.modules.base import Module, Objection, Reads
from seisflow.modules.imaging.stack import stacked
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.velocity.nmo import corrected
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_TRACES_A_TASK = 2500
_LEVELLING = 18.75  # periods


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
        if state.nmo or state.stacked:
            for name in sorted({"velocity", "stretch_mute_pct"} & self.model_fields_set):
                yield name, "has no effect on data that has NMO or is stacked"
        elif not self.velocity:
            yield "velocity", "is needed, for the data has no NMO"

    def design_reads(self) -> Reads:
        return "samples"

    def design(self, line: Line) -> Image:
        index = line.gathers(CDP)
        chosen = np.arange(0, len(index), -(-len(index) // self.max_cdps))
        tasks = np.array_split(chosen, min(len(chosen) * line.count // len(index) // _TRACES_A_TASK + 1, len(chosen)))
        section = np.concatenate(line.map(self._stack, [np.concatenate([index[n] for n in task]) for task in tasks]))
        state = self.context.state
        level = running_sum(np.abs(section).mean(axis=0), round(_LEVELLING * self.line_scale.period / 2 / state.dt))
        section = (section / np.maximum(level, 1e-6 * level.max() + 1e-30)).astype(np.float32)
        cdps = line.columns("cdp")["cdp"][index.firsts[chosen]]
        datum = state.facts.get("depth_datum")
        axis = f"Depth below {'the seabed' if datum == 'seabed' else datum} (m)" if datum else "Time (ms)"
        return Image(self.title, "CDP", axis, cdps, np.arange(state.ns) * state.dt * 1e3, section)

    def _stack(self, traces: Gather) -> np.ndarray:
        rows = []
        for gather in CDP.split(traces):
            if self.velocity:
                gather = corrected(gather, self.velocity.at(gather, self.context), self.stretch_mute_pct / 100)
            rows.append(stacked(gather).samples[0])
        return np.array(rows, np.float32)

    def figures(self) -> list[Image]:
        return [self.product]
