import numpy as np
import pytest

from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.signal.tiles import tiled
from seisflow.kernels.signal.windows import cosine_ramp
from tests.kernels.signal.test_tiles import untiled

RANDOM_POSITIONS = np.random.default_rng(0).uniform(-1, 1, 21)


@pytest.mark.parametrize(
    ("frequencies", "count"),
    [(np.linspace(2, 100, 661), 401), (np.array([3.0, 50, 97]), 401), (np.linspace(0, 100, 30), 5)],
)
def test_every_moveout_is_within_its_bound_of_the_exact_delay_and_the_adjoint_is_exact(frequencies, count):
    moveouts, random = np.linspace(-0.8, 3.2, count), np.random.default_rng(1)
    operator = RadonOperator(frequencies, RANDOM_POSITIONS, moveouts)
    for number, bound in ((0, 0.012), (count // 3, 0.006), (count // 2, 0.006), (count - 1, 0.012)):
        spike = np.outer(np.arange(count) == number, np.ones(len(frequencies)))
        exact = np.exp(-2j * np.pi * np.outer(RANDOM_POSITIONS * moveouts[number], frequencies))
        assert np.abs(untiled(operator.forward(tiled(spike)), *exact.shape) - exact).max() < bound
    model, data = (tiled(random.normal(size=(rows, len(frequencies), 2)) @ [1, 1j]) for rows in (count, 21))
    assert np.vdot(data, operator.forward(model)) == pytest.approx(np.vdot(operator.adjoint(data), model), rel=1e-4)


def test_traces_that_crowd_together_share_one_weight():
    weights = RadonOperator(np.array([0.0, 40]), np.array([0.1, 0.1, 0.6]), np.linspace(0, 1, 101)).balance()
    assert np.allclose(101 * weights, [[1 / 3] * 3, [0.5, 0.5, 1]])


@pytest.mark.parametrize("taper", [0, 1e-4])
def test_a_mute_of_slopes_is_a_cosine_ramp_that_holds_its_first_value_before_time_zero(taper):
    transform = TaupTransform(25.0 * np.arange(40), np.linspace(-7e-4, 9e-4, 161), 200, 0.004, 60)
    low, high, slopes = -2.05e-4, np.linspace(6.03e-4, 2.03e-4, transform.length), transform.slopes[:, None]
    exact = cosine_ramp(np.maximum(low - slopes, slopes - high), 0, taper)
    exact[transform.slopes > 0, 200:] = exact[transform.slopes > 0, :1]
    panel = np.ones_like(exact)
    transform.mute(low, high, taper).apply(panel, transform.slopes)
    assert np.abs(1 - panel - exact).max() < 3e-4
