"""What the steps share that match multiple models to a gather."""

import numpy as np

from seisflow.core.gather import Gather
from seisflow.kernels.multiples.failed_traces import sound_traces
from seisflow.kernels.multiples.matching import Matching, matched_multiples

SECTION_WINDOW_TRACES = 61  # a single channel's multiples nearly parallel its primaries, so its windows are wide
_SHORT_PERIODS = 2  # a global filter that only mends what the prediction's own has left
_SEABED_SHARE = 0.8  # a filter that reached back a whole water-bottom time would match a multiple to its primary


def usable(gather: Gather) -> np.ndarray:
    """True for the live traces that have not failed. The others predict nothing, and nothing is taken from them."""
    return sound_traces(gather.samples, gather.live)


def within_water(seconds: float, gather: Gather, share: float = _SEABED_SHARE) -> float:
    """A filter's length, cut to that share of the water-bottom time."""
    seabed = gather["wbt_ms"][gather.live].min(initial=np.inf) / 1e3 if "wbt_ms" in gather else np.inf
    return max(min(share * seabed, seconds), 2 * gather.dt)


def usual_global_filter(gather: Gather, period: float, on_nodes: bool) -> float:
    """In seconds. A streamer's models have been given the data's wavelet already, so theirs is short."""
    return within_water(Matching.usual(period).global_filter if on_nodes else _SHORT_PERIODS * period, gather)


def matched(gather: Gather, models: np.ndarray, how: Matching) -> np.ndarray:
    """The multiples that the models (models x traces x samples) predict together."""
    if (rows := usable(gather)).all():
        return matched_multiples(gather.samples, models, gather.dt, how)
    multiples = np.zeros_like(gather.samples)
    multiples[rows] = matched_multiples(gather.samples[rows], models[:, rows], gather.dt, how)
    return multiples
