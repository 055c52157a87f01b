import numpy as np
import pytest
from scipy import ndimage

from seisflow.kernels.multiples.local_energy import CELL, cell_energy, smoothed
from seisflow.kernels.multiples.matching import Matching, filtered, matched_multiples
from seisflow.kernels.multiples.window_filters import Shifted, Size, Target, one_filter, windowed_fit
from tests.helpers import decibels


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


@pytest.mark.parametrize(("count", "ns"), [(1, 70), (2, 2501)])  # the long traces are taken in several batches
def test_one_filter_is_the_weighted_least_squares_solution(count, ns):
    models, target, fitted = noise(count, 3, ns), noise(3, ns, seed=1), noise(3, ns, seed=2) > -1
    weights = np.exp(noise(3, -(-ns // CELL), seed=3))
    each = (np.repeat(weights, CELL, axis=1)[:, :ns] * fitted).ravel()
    columns = [ndimage.shift(model, (0, lag), order=0).ravel() * each for model in models for lag in range(-2, 3)]
    exact = np.linalg.lstsq(np.transpose(columns), target.ravel() * each, rcond=None)[0]
    taps = one_filter(Target(target, fitted, weights), Shifted.of(models, Size(0, 2)), 1e-9)
    np.testing.assert_allclose(taps.ravel(), exact, atol=1e-5)


def test_window_filters_follow_a_shift_to_the_next_trace_and_a_changing_strength():
    model = noise(40, 403)
    strength = np.linspace(1, 2, 403, dtype=np.float32) * np.linspace(1, 2, 40, dtype=np.float32)[:, None]
    wanted = ndimage.shift(model, (1, -2), order=0, mode="nearest") * strength
    target = Target(wanted, np.ones(wanted.shape, bool), np.ones((40, 101), np.float32))
    fit = windowed_fit(target, Shifted.of(model[None], Size(1, 2)), Size(6, 50), 1e-9, 0)
    assert decibels((fit - wanted)[6:-6, 50:-50], wanted[6:-6, 50:-50]) < -35


def test_local_energy_is_a_moving_mean_that_leaves_out_muted_samples():
    traces, data = noise(5, 203) * np.logspace(0, -4, 203, dtype=np.float32), noise(5, 203, seed=1).clip(0)
    energy = cell_energy(traces, data)
    squares = np.pad(traces**2 * (data != 0), ((0, 0), (0, 1)))
    np.testing.assert_allclose(energy, squares.reshape(5, -1, CELL).mean(axis=2), rtol=1e-5)
    np.testing.assert_allclose(smoothed(energy, 1, 4), ndimage.uniform_filter(energy, (3, 9)), rtol=1e-4)


def test_filtering_is_the_sum_of_convolutions():
    """But for the Nyquist frequency, which no model holds."""
    models, filters = ndimage.gaussian_filter1d(noise(2, 9, 300), 2) * np.float32(np.hanning(300)), noise(2, 41, seed=1)
    exact = sum(ndimage.convolve1d(model, taps, mode="constant") for model, taps in zip(models, filters, strict=True))
    assert decibels(filtered(models, filters) - exact, exact) < -90


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_a_late_weak_reversed_model_is_matched_in_any_unit(unit):
    multiples = ndimage.gaussian_filter1d(noise(30, 500), 1.5) * (np.arange(500) > 100)
    model = -0.1 * ndimage.shift(multiples, (0, 3), order=0)
    found = matched_multiples(multiples * np.float32(unit), model[None], 0.004, Matching.usual(0.032)) / unit
    assert decibels((found - multiples)[:, 120:-20], multiples[:, 120:-20]) < -30
    assert not found[:, :100].any()
