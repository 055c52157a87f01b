import numpy as np
import pytest

from seisflow.kernels.noise.medians import median_of_few, running_median


def plain_median(values):
    present = np.sort(values[values > 0])
    return present[(len(present) - 1) // 2] if len(present) >= 3 else 0


@pytest.mark.parametrize("length", [3, 8, 9, 40])
def test_medians_pass_over_zeros_and_cope_with_ties(length):
    values = np.random.default_rng(0).integers(-2, 6, (12, 300)).clip(0).astype(np.float32)
    firsts = np.clip(np.arange(12) + length // 2 + 1 - length, 0, max(12 - length, 0))
    expected = [[plain_median(column[first : first + length]) for column in values.T] for first in firsts]
    np.testing.assert_array_equal(running_median(values, length, axis=0), expected)
    np.testing.assert_array_equal(median_of_few(values[:length]), expected[0])
