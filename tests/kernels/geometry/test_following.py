import numpy as np
import pytest

from seisflow.kernels.geometry.following import follow, snap, strength
from tests.helpers import ricker

PERIOD = 10  # samples, of a 25 Hz wavelet at 4 ms


def section(times):
    """The event, under a flat one that is ten times stronger, with swell, noise and a few dead traces."""
    random = np.random.default_rng(0)
    samples = ricker(times * 0.004, 400) + 10 * ricker(np.full(len(times), 0.4), 400)
    samples += 0.1 * random.standard_normal(samples.shape)
    samples += 3 * np.sin(np.arange(400) / 25 + random.uniform(0, 6, (len(times), 1)))
    samples[50:53] = 0
    return samples.astype(np.float32)


@pytest.mark.parametrize("feature", ["envelope", "peak"])
def test_a_weak_curved_event_is_followed_past_a_stronger_one(feature):
    times = 170 + 35 * np.sin(np.arange(200) / 20)
    strengths = strength(section(times), PERIOD, feature)
    start, end = (snap(strengths[at], times[at] + 3, PERIOD) for at in (0, -1))
    errors = np.delete(follow(strengths, start, end, PERIOD) - times, np.s_[50:53])
    assert np.abs(errors).max() < PERIOD / 4
    assert errors.std() < PERIOD / 10


def test_a_trough_is_snapped_to_between_samples():
    trace = strength(-ricker(np.array([100.3 * 0.004]), 200), PERIOD, "trough")[0]
    assert snap(trace, 104, PERIOD) == pytest.approx(100.3, abs=0.05)
    assert snap(np.zeros(200), 104.2, PERIOD) == 104.2
