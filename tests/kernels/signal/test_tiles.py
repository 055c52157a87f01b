import numpy as np
import pytest

from seisflow.kernels.signal.tiles import RealTransform, fourier


def untiled(tiles, rows, columns):
    return np.concatenate(tiles, axis=1)[:rows, :columns]


@pytest.mark.parametrize("length", [2, 4, 6, 10, 16, 48, 250, 1024, 1350, 2880, 7680])
def test_real_transforms_match_numpy_for_every_radix_and_for_blocks_beyond_the_cache(length):
    ns, first = max(length - 3, 1), length // 10
    count, scales = length // 2 - first - length // 7, np.linspace(1, 2, 11)
    samples, band = np.random.default_rng(0).standard_normal((11, ns)), RealTransform(length, first, count)
    exact = np.fft.rfft(samples * scales[:, None], length)
    exact[:, :first] = exact[:, first + count :] = 0
    tiles = band.spectra(samples, scales)
    assert np.allclose(untiled(tiles, 11, count), exact[:, first : first + count], atol=1e-5 * np.sqrt(length))
    assert np.allclose(band.traces(tiles, 11, ns, 1 / scales), np.fft.irfft(exact)[:, :ns] / scales[:, None], atol=1e-5)


def test_sizes_that_the_loops_would_overrun_are_refused():
    with pytest.raises(ValueError, match="no FFT"):
        fourier(28)
    with pytest.raises(ValueError, match="below Nyquist"):
        RealTransform(16, 1, 8)
    band = RealTransform(32, 0, 16)
    with pytest.raises(ValueError, match="do not fit"):
        band.traces(band.spectra(np.ones((3, 20))), 9, 20)
