"""A stack that measures its own random noise, and removes it."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP
from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.kernels.imaging.stack_noise import stack_and_noise, without_noise
from seisflow.kernels.imaging.stacking import noise_weights
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.imaging.stack import Stack
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.state import State

_FEWEST_SAMPLES = 8  # in a window
_WINDOWS_A_RUN = 3  # at least, or the overlap would be most of the work


class WienerStack(RunModule):
    """A weighted stack, with its random noise measured from the gathers and filtered out.

    Migration turns random noise into steep criss-cross events, which look coherent on a section but differ from one
    offset to the next. Summing each gather with alternating signs cancels the reflections and leaves that noise. In
    each window of the stack, the dips and frequencies that are no stronger than the noise are then removed. No dip is
    assumed, so steep reflections and faults stay if the offsets agree on them.

    Reflections that are no stronger than the noise are lost with it: use `stack` for amplitude work. Where the fold is
    one, nothing can be measured and nothing is removed. The headers are those of `stack`.
    """

    name = "wiener_stack"
    example = "wiener_stack: {threshold: 3}"
    main = "threshold"
    reads_headers = ("cdp", "offset_m")
    edits_headers = True
    moves_samples = True

    threshold: float = param(3, "Whatever has less than this many times the noise's power is removed.", gt=0, le=10)
    window_cdps: int = param(32, "Width of the windows in which dips are told apart.", ge=4, le=256)
    window_ms: float = scaled(256, "Their length.", gt=0, le=1e4)

    @property
    def _stack(self) -> Stack:
        return Stack.model_validate({}).bound(self.context)

    def check(self, state: State) -> Iterator[Objection]:
        yield from self._stack.check(state)
        if self.window_ms < _FEWEST_SAMPLES * 1e3 * state.dt:
            yield "window_ms", f"the window must span at least {_FEWEST_SAMPLES} samples"

    def summary(self) -> str:
        return "weighted stack, less its measured noise"

    def advance(self, state: State) -> State:
        return self._stack.advance(state)

    def memory_bytes(self, task_bytes: int) -> int:
        return 4 * task_bytes

    def pieces(self, line: Line) -> list[Piece]:
        index, overlap = line.gathers(CDP), self.window_cdps // 2
        gather_bytes = 4 * self.context.state.ns * int(np.diff(index.starts).max())
        length = max(int(self.task_megabytes * 2**20 / gather_bytes), _WINDOWS_A_RUN * self.window_cdps)
        return runs_of_gathers(index, length, overlap, overlap)

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        stack, gathers = self._stack, CDP.split(traces)
        section = concatenate([stack.apply(gather) for gather in gathers])
        if live := [gather.take(alive) for gather in gathers if (alive := gather.live).any()]:
            stacked, noise = _stacks_and_noise(live, max(round(stack.window_ms / 1e3 / traces.dt), 3))
            window = self.window_cdps, min(round(self.window_ms / 1e3 / traces.dt), max(traces.ns, 2))
            samples = np.zeros_like(section.samples)
            samples[section["fold"] > 0] = without_noise(stacked, noise, window, self.threshold)
            section = section.with_samples(samples)
        return section.take(np.isin(section["cdp"], traces["cdp"][piece.core]))


def _stacks_and_noise(gathers: list[Gather], weighting_window: int) -> np.ndarray:
    """The two sections, of gathers that hold only live traces."""
    steps = np.concatenate([np.diff(np.unique(gather.offsets)) for gather in gathers])
    nearest, step = min(gather.offsets.min() for gather in gathers), np.median(steps) if len(steps) else 1
    pairs = []
    for gather in gathers:
        weights = noise_weights(gather.samples, gather.unmuted, weighting_window)
        # Half the CDPs of a streamer line have offsets half a step out, which must not fall on a class's edge.
        classes = ((gather.offsets - nearest) / step + 0.25).astype(int)
        pairs.append(stack_and_noise(gather.samples, weights, classes))
    return np.array(pairs, np.float32).swapaxes(0, 1)
