import numpy as np
import pytest

from seisflow.kernels.signal.windows import add_windows, cut_windows, overlapping_windows


@pytest.mark.parametrize(("count", "length", "overlap"), [(1, 8, 0.5), (9, 8, 0.5), (500, 64, 0.75), (100, 30, 0.2)])
def test_weighted_windows_add_up_to_what_was_cut(count, length, overlap):
    values = np.random.default_rng(0).standard_normal((3, count))
    starts, weights = overlapping_windows(count, length, overlap)
    windows = cut_windows(values, starts, weights.shape[1])
    np.testing.assert_allclose(add_windows(windows * weights, starts, count), values, rtol=1e-5)
