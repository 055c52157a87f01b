"""Frequency filters."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PrivateAttr

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.signal import filters
from seisflow.kernels.signal.convolution import convolve
from seisflow.modules.base import ApplyingModule, Objection, TraceModule
from seisflow.modules.signal.gain import Gain
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

Corner = Annotated[Table, Tabular(low=0, high=1e6)]
Four = Annotated[Table, Tabular(low=0, high=1e6, width=4)]
Shape = tuple[float, ...]  # the four numbers of `ormsby_hz` or of `butterworth`

_MOST_FILTERS = 64
_SLOPES = (3, 1000)  # dB an octave


class Bandpass(Timed, TraceModule):
    """Pass a band of frequencies with a Butterworth or an Ormsby filter, which may vary with time and the seabed.

    Give `low_hz`, `high_hz` or both; or `butterworth`, in the order in which reports write 6/18 - 110/72; or
    `ormsby_hz`. A Butterworth filter is 3 dB down at its corner. Minimum phase has the same amplitudes as zero
    phase, and puts nothing before an arrival. Traces are padded so that nothing wraps round.

    With a table, the trace is filtered by each filter in it and the results are blended linearly between their
    times.
    """

    name = "bandpass"
    example = "bandpass: {low_hz: 4, low_db_per_octave: 12, high_hz: 100, high_db_per_octave: 72}"
    takes_window = True
    is_light = True

    low_hz: Corner | None = param(None, "Corner of the Butterworth low cut.")
    low_db_per_octave: float = param(18, "Slope of the low cut.", ge=_SLOPES[0], le=_SLOPES[1])
    high_hz: Corner | None = param(None, "Corner of the Butterworth high cut.")
    high_db_per_octave: float = param(72, "Slope of the high cut.", ge=_SLOPES[0], le=_SLOPES[1])
    butterworth: Four | None = param(None, "[low Hz, its dB an octave, high Hz, its dB an octave]; 0 Hz is no low cut.")
    ormsby_hz: Four | None = param(None, "The four corners of a trapezium.")
    phase: Literal["zero", "minimum"] = param("zero", "Phase of the filter.")

    _gain: Gain | None = PrivateAttr(None)  # the step before, whose scalars are still to be applied

    def check(self, state: State) -> Iterator[Objection]:
        forms = [self.low_hz or self.high_hz, self.butterworth, self.ormsby_hz]
        if sum(form is not None for form in forms) != 1:
            yield None, "give one of: low_hz and/or high_hz; butterworth; ormsby_hz"
            return
        for side in ("low", "high"):
            if getattr(self, f"{side}_hz") is None:
                yield from self.given_in_vain({f"{side}_db_per_octave"}, f"without {side}_hz")
        for key in ("low_hz", "high_hz", "butterworth", "ormsby_hz"):
            leaves = list(dict.fromkeys(table.leaves())) if (table := getattr(self, key)) else []
            if len(leaves) > _MOST_FILTERS:
                yield key, f"a table may hold {_MOST_FILTERS} different filters, not {len(leaves)}"
            if fault := next(filter(None, (_fault(key, leaf, state) for leaf in leaves)), None):
                yield key, fault
        if self.low_hz and self.high_hz and self.low_hz.highest >= self.high_hz.lowest:
            yield "low_hz", f"must be below high_hz, {self.high_hz.lowest:g} Hz"
        if self.time_from == "seabed" and not any("time_ms" in table.by for table, _ in self._passes()):
            yield "time_from", "has no effect without a table by time_ms"

    def summary(self) -> str:
        if any(table.by for table, _ in self._passes()):
            return "variant bandpass"
        if self.ormsby_hz:
            return "Ormsby {:g}-{:g}-{:g}-{:g} Hz".format(*self.ormsby_hz.values)
        low, low_slope, high, high_slope = self._passes()[0][0].values
        cuts = [f"{corner:g}/{slope:g}" for corner, slope in ((low, low_slope), (high, high_slope)) if corner]
        return f"{'bandpass' if low and high else 'low cut' if low else 'high cut'} {'-'.join(cuts)} Hz/dB"

    def taking_over(self, earlier: ApplyingModule) -> tuple[ApplyingModule, ApplyingModule] | None:
        if not isinstance(earlier, Gain) or any(table.by for table, _ in self._passes()):
            return None
        both = self.model_copy()
        both._gain = earlier.deferred()
        return both._gain, both

    def apply(self, traces: Gather) -> Gather:
        samples, scalars = traces.samples, self._gain.scalars_left(traces) if self._gain else np.ones(1)
        if len(scalars) > 1:
            samples, scalars = samples * scalars, np.ones(1)
        for table, as_four in self._passes():
            leaves, is_ormsby = list(dict.fromkeys(table.leaves())), self.ormsby_hz is not None
            spectra, length = _spectra(tuple(map(as_four, leaves)), is_ormsby, self.phase, traces.ns, traces.dt)
            if len(leaves) == 1:
                samples = convolve(samples, spectra[0], length, length, traces.ns, scalars)
            else:
                weights = [self.values(Table(_share(table.values, leaf), table.by), traces) for leaf in leaves]
                samples = filters.blend_filters(samples, spectra, length, weights)
        return traces.with_samples(samples)

    def _passes(self) -> list[tuple[Table, Callable[[Any], Shape]]]:
        """The tables of filters to apply in turn, and how to read each. Corners with their own need a pass each."""
        low, high = self.low_hz or Table(0), self.high_hz or Table(0)
        low_slope, high_slope = self.low_db_per_octave, self.high_db_per_octave
        if low.by or high.by:
            return [(low, lambda hertz: (hertz, low_slope, 0, 0)), (high, lambda hertz: (0, 0, hertz, high_slope))]
        return [(self.ormsby_hz or self.butterworth or Table((low.values, low_slope, high.values, high_slope)), tuple)]


@lru_cache(maxsize=8)
def _spectra(shapes: tuple[Shape, ...], is_ormsby: bool, phase: str, ns: int, dt: float) -> tuple[np.ndarray, int]:
    def response(shape: Shape, frequencies: np.ndarray) -> np.ndarray:
        amplitudes = filters.ormsby(frequencies, shape) if is_ormsby else filters.butterworth(frequencies, *shape)
        return filters.minimum_phase(amplitudes) if phase == "minimum" else amplitudes

    return filters.sample_responses([partial(response, shape) for shape in shapes], ns, dt)


def _share(row: Any, leaf: Any) -> Any:
    """A table's rows with 1 where they hold this filter and 0 elsewhere."""
    return {key: _share(inner, leaf) for key, inner in row.items()} if isinstance(row, dict) else float(row == leaf)


def _fault(key: str, leaf: Any, state: State) -> str | None:
    corners = leaf[::2] if key == "butterworth" else leaf if key == "ormsby_hz" else (leaf,)
    if max(corners) > state.nyquist_hz * (1 + 1e-9):
        return f"{max(corners):g} Hz is above the Nyquist frequency, {state.nyquist_hz:g} Hz at {state.dt * 1e3:g} ms"
    if list(corners) != sorted(corners) or (len(corners) > 1 and corners[0] == corners[-1]):
        return f"the corners must rise, unlike {', '.join(f'{corner:g}' for corner in corners)} Hz"
    if key == "high_hz" and leaf == 0:
        return "0 Hz would pass nothing"
    if key == "butterworth" and any(
        corner and not _SLOPES[0] <= slope <= _SLOPES[1] for corner, slope in zip(corners, leaf[1::2], strict=True)
    ):
        return f"slopes must be from {_SLOPES[0]} to {_SLOPES[1]} dB an octave"
    return None
