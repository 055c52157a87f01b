"""Wider CDP bins."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice
from seisflow.core.parameters import Spacing, param
from seisflow.kernels.geometry.curves import extended
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.state import State

_OF_THE_BIN = ("cdp_x_m", "cdp_y_m", "cdp_shotpoint")
_MULTIPLE_WITHIN = 0.03  # the present interval is measured along rounded coordinates


@dataclass(frozen=True, eq=False)
class Merged:
    first: float
    factor: int
    bins: np.ndarray  # the new bins that hold traces, counting from 0
    headers: Headers  # for each of them


class Rebin(TraceModule):
    """Merge neighbouring CDPs into wider bins with a higher fold.

    The samples and the source and receiver positions stay as they are. Each new bin is centred on the old ones that
    it takes in. For an interval that is no multiple of the old one, use `geometry`, which bins afresh.

    The new CDPs are numbered consecutively from the first old number, so velocities, horizons and tables by CDP from
    before this step no longer fit. With `renumber: false` each bin keeps the number of its middle CDP, and they do.
    """

    name = "rebin"
    example = "rebin: {cdp_interval_m: 12.5}"
    main = "cdp_interval_m"
    edits_headers = True
    takes_window = True

    cdp_interval_m: Spacing | None = param(None, "The new distance between CDPs, a multiple of the present one.")
    factor: int | None = param(None, "How many CDPs to merge, in place of cdp_interval_m.", ge=2, le=1000)
    renumber: bool = param(True, "Number the new CDPs consecutively.")

    def headers_needed(self) -> tuple[str, ...]:
        return ("cdp", "cdp_x_m") if self.cdp_interval_m else ("cdp",)

    def check(self, state: State) -> Iterator[Objection]:
        if (self.cdp_interval_m is None) == (self.factor is None):
            yield None, "give either cdp_interval_m or factor"
        if state.stacked:
            yield None, "the data is stacked: rebin before the stack"

    def advance(self, state: State) -> State:
        cdps = {"cdp": -(-state.gathers["cdp"] // (self.factor or 2))} if "cdp" in state.gathers else {}
        return state.but(gathers=state.gathers | cdps)

    def summary(self) -> str:
        return f"rebin to {self.cdp_interval_m:g} m" if self.cdp_interval_m else f"rebin {self.factor}:1"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Merged:
        cdps, firsts = np.unique(line.columns("cdp")["cdp"], return_index=True)
        headers = {name: column[firsts] for name, column in line.columns(*_OF_THE_BIN).items()}
        factor = self.factor or self._factor(cdps, headers)
        bins = np.unique((cdps - cdps[0]) // factor)
        # Where every other CDP is empty, as after dropping channels, the centre belongs on the one that is not.
        middle = np.unique((cdps - cdps[0]) % factor).mean() if len(cdps) > factor else (factor - 1) / 2
        centres = cdps[0] + bins * factor + middle
        merged = {name: extended(centres, cdps, values) for name, values in headers.items()}
        merged["cdp"] = cdps[0] + bins if self.renumber else np.floor(centres)
        if self.renumber and factor > 1:
            notice(
                f"CDPs {cdps[0]:.10g} to {cdps[-1]:.10g} become {cdps[0]:.10g} to {merged['cdp'][-1]:.10g};"
                " velocities and tables by CDP must use the new numbers from here on"
            )
        return Merged(cdps[0], factor, bins, merged)

    def _factor(self, cdps: np.ndarray, headers: Headers) -> int:
        length = np.abs(np.diff(positions(headers, "cdp"))).sum()
        if not length:
            raise InputError("the CDP coordinates do not show the present interval: give factor")
        present = length / np.ptp(cdps)
        ratio = (self.cdp_interval_m or present) / present
        if abs(ratio - round(ratio)) > _MULTIPLE_WITHIN * ratio:
            raise InputError(
                f"cdp_interval_m: {self.cdp_interval_m:g} is no multiple of the present {present:.4g} m;"
                " a geometry step can bin at any interval"
            )
        return round(ratio)

    def apply(self, traces: Gather) -> Gather:
        merged: Merged = self.product
        rows = np.searchsorted(merged.bins, (traces["cdp"] - merged.first) // merged.factor)
        return traces.with_headers(**{name: values[rows] for name, values in merged.headers.items()})

    def findings(self) -> dict[str, str]:
        cdps = self.product.headers["cdp"]
        return {"CDPs merged into each": str(self.product.factor), "CDPs": f"{cdps[0]:.10g} to {cdps[-1]:.10g}"}
