import numpy as np
import pytest

from seisflow.kernels.multiples.halfway import halfway_traces
from tests.helpers import ricker


@pytest.mark.parametrize("dip", [0.0, 0.008, -0.024])  # seconds a trace; the last is aliased from 21 Hz up
def test_a_straight_event_is_found_halfway_between_its_traces(dip):
    places = np.arange(0, 30.5, 0.5)
    traces = ricker(1.2 + dip * (places - 15), 600, 0.004, 25).astype(np.float32)
    error = (halfway_traces(traces[::2], 600) - traces[1::2])[5:-5]
    assert np.sum(error**2) < 0.02 * np.sum(traces[1::2][5:-5] ** 2)
