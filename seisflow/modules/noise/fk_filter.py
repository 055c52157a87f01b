"""f-k fan filter."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.grouping import CDP, SHOT
from seisflow.core.parameters import Spacing, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.geometry.spacing import spacing_by_number
from seisflow.kernels.noise.fk import Fan, fan_filter
from seisflow.modules.base import Objection
from seisflow.modules.noise._panels import PanelFilter
from seisflow.modules.noise._slots import Panel
from seisflow.modules.state import State

_REACH = 192  # traces; the filter's response has no end, but little of it lies further out
_LEAST_SPACING = 2e-4  # wavelengths; less is the rounding of one position
_SPACING_TRACES = 8  # over which the spacing is measured, since headers are rounded


class FkFilter(PanelFilter):
    """Remove steeply dipping noise with a fan in frequency and wavenumber.

    Give `cut_velocity`, and everything that crosses the traces at that speed or slower is removed, in both
    directions; or `dip_ms_per_trace`, and the dips between the two limits are kept whole. A positive dip is later at
    larger offsets, CDPs or shot numbers. `keep: outside` removes the fan instead. A table is read once for each gather
    or run of traces, at its middle.

    Noise is aliased above its velocity divided by twice the trace spacing, 30 Hz for 1500 m/s at 25 m, and that part
    stays: `taup_mute` and `dip_filter` can reach it. Traces are taken as evenly spaced, apart from missing ones. Put
    a removable gain around the step if strong events ring.
    """

    name = "fk_filter"
    example = "fk_filter: {cut_velocity: 1500, gather: cdp, mix_back_pct: 20}"
    main = "cut_velocity"

    cut_velocity: Annotated[Table, Tabular(axes=(), low=100, high=1e6)] | None = param(
        None, "Apparent velocity at and below which events are removed."
    )
    dip_ms_per_trace: Annotated[Table, Tabular(axes=(), low=-1000, high=1000, width=2)] | None = param(
        None, "The least and the greatest dip in the fan."
    )
    taper_pct: float = param(25, "Width of the fan's cosine edges, as a share of half its width.", ge=1, le=100)
    keep: Literal["inside", "outside"] = param("inside", "The side of the fan that is kept.")
    trace_spacing_m: Spacing | None = param(None, "For `cut_velocity`; by default from the offsets or coordinates.")

    def _coordinates(self) -> tuple[str, ...]:
        """The headers that give the distance between traces, or the best that are missing."""
        if self.panels() in (SHOT, CDP):
            return ("offset_m",)
        present = self.context.state.headers
        place = "source" if "cdp_x_m" not in present and "source_x_m" in present else "cdp"
        return f"{place}_x_m", *({f"{place}_y_m"} & present)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if (self.cut_velocity is None) == (self.dip_ms_per_trace is None):
            yield None, "give either cut_velocity or dip_ms_per_trace"
        elif self.dip_ms_per_trace:
            if any(least >= greatest for least, greatest in self.dip_ms_per_trace.leaves()):
                yield "dip_ms_per_trace", "the first dip must be less than the second"
            if self.trace_spacing_m:
                yield "trace_spacing_m", "has no effect with dip_ms_per_trace"
        elif not self.trace_spacing_m and (header := self._coordinates()[0]) not in state.headers:
            yield "trace_spacing_m", f"is needed, since the data has no '{header}' header"

    def summary(self) -> str:
        return "f-k filter" + (f" {self.cut_velocity.lowest:g} m/s" if self.cut_velocity else "")

    def reach(self) -> tuple[int, int]:
        return _REACH, 1

    def filtered(self, panel: Panel) -> np.ndarray:
        inside = fan_filter(panel.samples, self._fan(panel))
        return inside if self.keep == "inside" else panel.samples - inside

    def _fan(self, panel: Panel) -> Fan:
        traces, taper = panel.traces, self.taper_pct / 100
        if self.dip_ms_per_trace:
            dips = [np.median(self.dip_ms_per_trace.part(side).per_trace(traces)) / 1e3 / traces.dt for side in (0, 1)]
            edge = taper * (dips[1] - dips[0]) / 2
            return Fan(dips[0] - edge, dips[0], dips[1], dips[1] + edge)
        assert self.cut_velocity is not None
        cut = (
            (self.trace_spacing_m or self._spacing(panel)) / np.median(self.cut_velocity.per_trace(traces)) / traces.dt
        )
        return Fan(-cut, -cut * (1 - taper), cut * (1 - taper), cut)

    def _spacing(self, panel: Panel) -> float:
        places = sum(unit * panel.traces[name] for unit, name in zip((1, 1j), self._coordinates(), strict=False))
        spacing = spacing_by_number(np.asarray(places), panel.slots, min(len(panel.slots) // 2, _SPACING_TRACES))
        if spacing < _LEAST_SPACING * self.line_scale.wavelength:
            raise InputError(f"'{self._coordinates()[0]}' does not change from trace to trace: give trace_spacing_m")
        return float(f"{spacing:.4g}")  # so that gathers share a response
