import numpy as np

from seisflow.kernels.geometry.channel_mix import mixing_change


def test_the_mean_is_over_live_neighbours_by_channel_number():
    channels = np.array([5, 3, 2, 1])  # the fourth is missing
    samples = np.float32([[7, 7, 7], [8, 8, 8], [4, 4, 0], [2, 0, 2]])
    weights = np.broadcast_to(np.float32([1, 2, 1])[:, None, None], (3, 1, 3))
    kept = np.array([0, 2])
    mixed = samples[kept] + mixing_change(samples, channels, kept, weights)
    np.testing.assert_allclose(mixed, [[7, 7, 7], [(2 + 2 * 4 + 8) / 4, (2 * 4 + 8) / 3, 0]], rtol=1e-6)
