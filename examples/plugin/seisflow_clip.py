"""A seisflow module in a package of its own."""

import numpy as np

from seisflow.plugin import Gather, TraceModule, Varying, param, tally


class Clip(TraceModule):
    """Limit the size of every sample."""

    name = "clip"
    main = "level"
    example = "clip: {level: {by: time_ms, values: {0: 100, 4000: 10}}}"

    level: Varying = param(..., "The largest amplitude that is left as it is.")

    def apply(self, traces: Gather) -> Gather:
        level = np.abs(self.level.at(traces))
        tally("samples clipped", np.count_nonzero(np.abs(traces.samples) > level))
        return traces.with_samples(np.clip(traces.samples, -level, level))
