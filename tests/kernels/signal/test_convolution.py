"""The compiled filter against NumPy's transforms in double precision."""

from fractions import Fraction

import numpy as np
import pytest
from numpy import fft

from seisflow.kernels.signal.convolution import convolve
from seisflow.kernels.signal.filters import apply_spectrum, fast_length, resample


@pytest.mark.parametrize(
    ("count", "ns", "length", "new_length", "terms"),
    [
        (1, 1, 2, 2, 2),
        (3, 15, 16, 16, 9),
        (8, 32, 32, 32, 17),
        (21, 1501, 1800, 1800, 901),
        (9, 700, 512, 512, 100),
        (17, 999, 1200, 400, 201),
        (11, 250, 270, 1080, 136),
    ],
)
def test_any_shape_and_any_spectrum_agree_to_rounding(count, ns, length, new_length, terms):
    random = np.random.default_rng(ns)
    samples = random.standard_normal((count, ns), np.float32)
    spectrum = random.standard_normal(terms) + 1j * random.standard_normal(terms)
    exact = fft.irfft(fft.rfft(samples.astype(float), length)[:, :terms] * spectrum, new_length)
    for kept in {new_length, max(new_length - 7, 1)}:
        result = convolve(samples, spectrum, length, new_length, kept)
        np.testing.assert_allclose(result, exact[:, :kept], atol=1e-6 * np.abs(exact).max())


def test_a_trace_is_filtered_alike_whatever_its_neighbours_hold():
    samples = np.random.default_rng(0).standard_normal((19, 301), np.float32)
    spectrum, alone = np.hanning(201), samples[11:12].copy()
    samples[10], samples[12] = 0, np.nan
    result = apply_spectrum(samples, spectrum, 400)
    assert np.array_equal(result[11:12], apply_spectrum(alone, spectrum, 400))
    assert not result[10].any()


@pytest.mark.parametrize("ratio", [Fraction(2), Fraction(1, 3), Fraction(7, 5), Fraction(3, 11)])
def test_resampling_keeps_a_pulse_whichever_transform_the_ratio_needs(ratio):
    def pulse(times):
        return np.exp(-(((times - 150) / 20) ** 2)) * np.cos(0.4 * times)

    [result] = resample(pulse(np.arange(300))[None], ratio)
    np.testing.assert_allclose(result, pulse(np.arange(len(result)) * float(ratio)), atol=1e-5)


def test_fast_lengths_are_the_even_ones_with_small_factors():
    smooth = [n for n in range(2, 1100, 2) if 30**11 % n == 0]
    assert all(fast_length(least) == min(n for n in smooth if n >= least) for least in range(1025))
