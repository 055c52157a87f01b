import numpy as np
import pytest

from seisflow.kernels.noise.short_time import ShortTimeSpectrum, mirrored_into_mutes


@pytest.mark.parametrize("mirror", ["even", "odd"])
@pytest.mark.parametrize(("ns", "origin"), [(100, 0), (103, 17), (31, 4), (30, 0), (7, 9)])
def test_cells_are_the_spectra_of_mirrored_hann_windows_and_restore_the_traces(ns, origin, mirror):
    samples = np.random.default_rng(0).standard_normal((4, ns), np.float32) * np.float32([[1], [0], [1], [1]])
    spectrum = ShortTimeSpectrum(ns, 1, 30, 0, 0.5, mirror, origin)
    padded = np.pad(samples, ((0, 0), (20 + origin % 10, 30)), "reflect", reflect_type=mirror)
    cells = spectrum.forward(samples)
    for number, window in enumerate(cells):
        expected = np.fft.rfft(padded[:, 10 * number :][:, :30] * np.hanning(31)[:30])
        np.testing.assert_allclose(window.T, expected, atol=1e-4)
    np.testing.assert_allclose(spectrum.inverse(cells), samples, atol=1e-5)
    assert not spectrum.inverse(0 * cells).any()


def test_mutes_at_the_ends_are_filled_with_mirror_images():
    samples = np.float32([[0, 0, 1, 2, 3, 0], [0, 0, 0, 0, 0, 0], [1, 2, 0, 4, 5, 6], [0, 0, 4, 5, 6, 0]])
    expected = [[3, 2, 1, 2, 3, 2], samples[1], samples[2], [6, 5, 4, 5, 6, 5]]
    np.testing.assert_array_equal(mirrored_into_mutes(samples), expected)
