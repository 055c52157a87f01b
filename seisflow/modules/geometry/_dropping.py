"""Drops or silences traces. Where nothing changes the samples are not copied, so the engine need not store them."""

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally


def kept_only(traces: Gather, kept: np.ndarray, counted_as: str) -> Gather:
    """The traces at which `kept` is true. The others are counted for the report."""
    tally(counted_as, np.count_nonzero(~kept))
    return traces if kept.all() else traces.take(kept)


def silenced(traces: Gather, chosen: np.ndarray) -> Gather:
    """With zeros on the traces at which `chosen` is true."""
    if not traces.samples[chosen].any():
        return traces
    return traces.with_samples(np.where(chosen[:, None], 0, traces.samples))
