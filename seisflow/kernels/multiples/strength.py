"""The strength of the water layer's multiples, from the first one.

The first multiple is the seabed's reflection again, times -r for the surface and the second bounce, and weaker by the
ratio of their paths. So r is the least-squares factor between the two, once that ratio is allowed for. At wide angles
the bounces differ in phase too, so the factor's size is taken from the analytic signals.
"""

import numpy as np

from seisflow.kernels.signal.envelope import analytic_signal
from seisflow.kernels.wavelet.arrivals import cut

_WINDOW_PERIODS = (0.75, 1.25)  # before and after an arrival
_SEARCH_PERIODS = 0.75  # for the error in the multiple's time, which the wavelet's lag causes


def seabed_coefficient(samples: np.ndarray, seabed: np.ndarray, direct: np.ndarray, period: float) -> float | None:
    """From near traces, with the zero-offset time of the seabed and the direct wave's time on each, all in samples.

    None if the multiple is off the record.
    """
    first, second = np.hypot(seabed, direct), np.hypot(2 * seabed, direct)
    before, after = (round(share * period) for share in _WINDOW_PERIODS)
    reach = round(_SEARCH_PERIODS * period)
    rows = np.flatnonzero((second + after + reach + 1 < samples.shape[1]) & (first >= before) & samples.any(axis=1))
    if not len(rows):
        return None
    analytic, first, second = analytic_signal(samples[rows]).astype(complex), first[rows], second[rows]

    def around(times: np.ndarray) -> np.ndarray:
        return cut(analytic, np.rint(times).astype(int) - before, before + after + 1)

    primary = around(first)
    energy = np.maximum(np.sum(np.abs(primary) ** 2, axis=1), 1e-30)
    products = [np.abs(np.vecdot(primary, around(second + lag))) for lag in range(-reach, reach + 1)]
    return float(np.median(products / energy * second / first, axis=1).max())
