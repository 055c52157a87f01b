import numpy as np
import pytest

from seisflow.kernels.noise.fk import Fan, fan_filter
from tests.helpers import decibels

EVERY_DIP = Fan(-2e9, -1e9, 1e9, 2e9)


@pytest.mark.parametrize(("count", "ns"), [(3, 200), (37, 301), (64, 400)])
def test_a_fan_of_every_dip_passes_anything_whole(count, ns):
    traces = np.random.default_rng(0).standard_normal((count, ns), np.float32)
    assert decibels(fan_filter(traces, EVERY_DIP) - traces, traces) < -100
