import numpy as np
import pytest

from seisflow.kernels.signal.leaks import has_leaks


@pytest.mark.parametrize(("sample", "leaks"), [(0, True), (9, True), (10, False), (49, False), (50, True), (59, True)])
def test_one_sample_outside_its_span_is_a_leak_and_a_negative_zero_is_none(sample, leaks):
    samples = np.full((3, 60), -0.0, np.float32)
    samples[0], samples[1, sample] = 1, 1e-30
    assert has_leaks(samples, np.array([0, 10, 30]), np.array([60, 50, 30])) == leaks
