import numpy as np

from seisflow.kernels.moveout import correct
from tests.helpers import decibels, make_gather, process, refusal, ricker

OFFSETS = np.arange(0, 1500, 100.0)
GATHER = make_gather(ricker(np.hypot(1, OFFSETS / 2000), 500), offset_m=OFFSETS, cdp=1)


def test_a_hyperbola_stacks_at_its_zero_offset_time_and_height():
    stack = process(GATHER, "- nmo: 2000\n- stack: {}")
    assert stack.samples.argmax() == 250
    assert abs(stack.samples.max() - 1) < 0.01
    assert stack["fold"] == 15


def test_inverse_restores_the_gather():
    back = process(GATHER, "- nmo: 2000\n- nmo: {velocity: 2000, inverse: true}")
    assert decibels(back.samples - GATHER.samples, GATHER.samples) < -45


def test_nmo_twice_is_refused():
    assert "already" in refusal(GATHER, "- nmo: 2000\n- nmo: 2000")


def test_fourth_order_flattens_a_ray_traced_reflection():
    layers = np.array([1500, 3000])
    sines = np.linspace(0, 0.7, 8)[:, None] * layers / 3000
    times = (0.8 / np.sqrt(1 - sines**2)).sum(axis=1)
    offsets = (0.8 * layers * sines / np.sqrt(1 - sines**2)).sum(axis=1)
    rms = np.sqrt(np.cumsum(np.where(np.arange(700) < 200, 1500.0, 3000.0) ** 2) / np.arange(1, 701))
    # At long offsets the slow layer's moveout crosses the event too, so look below that layer.
    deep = {n: correct(ricker(times, 700), 0.004, offsets, rms, order=n)[:, 300:] for n in (2, 4)}
    error = {n: np.abs(deep[n].argmax(axis=1) - 100).max() for n in deep}
    assert error[4] <= 1 < error[2]
