import numpy as np
import pytest

from seisflow.modules import shot_grid
from tests.helpers import decibels, process, ricker
from tests.modules.noise.lines import NS, as_line, primaries

ALONG = 25.0 * np.arange(24)
ARRIVALS = {"ahead": ALONG / 1500, "astern": -ALONG / 1500, "abeam": np.hypot(ALONG - 200, 5000) / 1500 - 3.3}


def other_vessel(direction, shots=20):
    noise = np.zeros((shots, 24, NS))
    for shot, time in ((0, 0.9), (6, 0.5), (7, 1.0), (13, 0.75), (17, 1.1)):
        noise[shot] = 3 * (ricker(time + ARRIVALS[direction], NS) - 0.6 * ricker(time + 0.1 + ARRIVALS[direction], NS))
    return noise


def cleaned(samples):
    return process(as_line(samples), "- interference").samples.reshape(samples.shape)


@pytest.mark.parametrize("direction", ARRIVALS)
def test_shots_from_any_direction_go_and_the_other_records_are_untouched(direction):
    clean, noise = primaries(20), other_vessel(direction)
    clean[:, 9] = noise[:, 9] = 0
    left = cleaned(clean + noise) - clean
    assert decibels(left, noise) < -17
    assert not left[~noise.any(axis=(1, 2))].any()


def test_a_reflection_that_crosses_it_at_another_dip_survives():
    clean = primaries(20)
    left = cleaned(clean + other_vessel("astern")) - clean
    assert abs(np.vdot(left[13], clean[13]) / np.vdot(clean[13], clean[13])) < 0.1


def test_a_steep_reflector_and_dead_traces_are_not_interference():
    shot, channel = np.indices((20, 24))
    clean = primaries(20) + ricker(0.6 + 0.02 * shot + 0.005 * channel, NS)
    clean[np.random.default_rng(0).random((20, 24)) < 0.03] = 0
    assert decibels(cleaned(clean) - clean + 1e-12, clean) < -40


def test_on_one_channel_bursts_go():
    clean, noise = primaries(20)[:, :1], other_vessel("abeam")[:, :1]
    assert decibels(cleaned(clean + noise) - clean, noise) < -12


def test_tasks_join_without_a_seam(monkeypatch):
    samples = primaries(20) + other_vessel("ahead")
    whole = cleaned(samples)
    monkeypatch.setattr(shot_grid, "_TASK_SAMPLES", 7000)
    np.testing.assert_allclose(cleaned(samples), whole, atol=1e-4)
