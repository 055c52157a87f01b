import numpy as np
import pytest
from scipy import linalg, signal

from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.wiener import Gate, Prediction, deconvolve


def weights(gate, count, ns):
    start, end = (np.full(count, place, float).clip(-1e6, 1e6)[:, None] for place in gate[:2])
    return cosine_ramp(np.minimum(np.arange(ns) - start, end - np.arange(ns)), 0, gate.ramp)


def by_scipy(traces, how):
    (count, ns), result = traces.shape, traces.astype(float)
    gated = result * weights(how.design, count, ns)
    lags = np.array([np.correlate(row, row, "full")[ns - 1 :][: how.gap + how.taps] for row in gated])
    for row, applied in enumerate(weights(how.applied, count, ns)):
        r = lags[max(row - how.neighbours, 0) : row + how.neighbours + 1].sum(axis=0)
        taps = linalg.solve_toeplitz(np.r_[r[0] * (1 + how.white_noise), r[1 : how.taps]], r[how.gap :])
        result[row] -= applied * signal.lfilter(np.r_[np.zeros(how.gap), taps], 1, result[row])
    return result


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    "how",
    [
        Prediction(1, 1, 0.01),
        Prediction(1, 16, 0.001, design=Gate(20, 150), applied=Gate(30)),
        Prediction(9, 21, 0.001, 3, Gate(np.linspace(-30, 60, 37), 180.5, 12.5), Gate(np.linspace(0, 250, 37), ramp=7)),
        Prediction(5, 10, 0.1, design=Gate(40, 140, 300)),
    ],
)
def test_deconvolution_solves_the_normal_equations_at_any_amplitude(how, size):
    noise = np.random.default_rng(0).standard_normal((37, 230)) * np.linspace(1, 5, 37)[:, None]
    traces = (size * signal.lfilter([1, 0.6], np.r_[1, np.zeros(11), 0.6], noise)).astype(np.float32)
    result = traces.copy()
    deconvolve(result, how, 201)
    np.testing.assert_allclose(result[:, :201], by_scipy(traces[:, :201], how), atol=5e-4 * size)
    np.testing.assert_array_equal(result[:, 201:], traces[:, 201:])


@pytest.mark.parametrize("neighbours", [0, 1])
def test_a_trace_with_nothing_in_its_design_gate_is_left_alone(neighbours):
    traces = np.zeros((3, 100), np.float32)
    traces[1, 70:] = 1
    result = traces.copy()
    deconvolve(result, Prediction(2, 10, 0.001, neighbours, Gate(10, 60)))
    np.testing.assert_array_equal(result, traces)


def test_a_very_loud_trace_changes_only_the_filters_that_it_shares():
    noise = np.random.default_rng(0).standard_normal((20, 230))
    quiet = signal.lfilter([1], np.r_[1, np.zeros(11), 0.6], noise).astype(np.float32)
    loud = quiet * np.float32([[1e6], *[[1]] * 19])
    for traces in (quiet, loud):
        deconvolve(traces, Prediction(9, 21, 0.001, neighbours=2))
    np.testing.assert_allclose(loud[3:], quiet[3:], atol=1e-4)
