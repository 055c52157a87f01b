"""What steps share that measure their times from zero or from the seabed."""

from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.modules.base import Module


class Timed(Module):
    """Adds `time_from` to a module."""

    time_from: Literal["zero", "seabed"] = param(
        "zero", "What this step's times, and `time_ms` in its tables, are measured from."
    )

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (("wbt_ms",) if self.time_from == "seabed" else ())

    def origin_ms(self, traces: Gather) -> np.ndarray:
        """The time that the others are measured from, as a column."""
        return column(traces["wbt_ms"]) if self.time_from == "seabed" else np.zeros((1, 1))

    def times_ms(self, traces: Gather) -> np.ndarray:
        """Each sample's time from the origin; it broadcasts to traces x samples."""
        return traces.times * 1e3 - self.origin_ms(traces)

    def values(self, table: Table, traces: Gather) -> np.ndarray:
        """As `Table.at`, with times from the origin."""
        return table.at(traces, time_ms=self.times_ms(traces))


def column(values: np.ndarray) -> np.ndarray:
    """One row a trace, or a single row if all agree, so that what follows is computed once."""
    return (values[:1] if (values == values[:1]).all() else values)[:, None]
