import numpy as np
import pytest

import seisflow
from seisflow.engine.scale import measure_scale
from tests.helpers import MemoryInput, make_gather, ricker


def traces(peak_hz, dt, ns=1000):
    rng = np.random.default_rng(0)
    times = rng.uniform(0.1, 0.9, (40, 12)) * ns * dt
    return (ricker(times, ns, dt, peak_hz) * (rng.normal(size=times.shape) * ns * dt / times)[..., None]).sum(axis=1)


@pytest.mark.parametrize(
    ("peak_hz", "dt", "period"),
    [(18, 0.004, 0.032), (55, 0.002, 0.032), (110, 0.001, 0.032), (480, 0.00025, 0.002), (1200, 0.0001, 0.0008)],
)
def test_the_period_is_measured_under_swell_hum_spikes_and_hiss(peak_hz, dt, period):
    rng, samples = np.random.default_rng(1), traces(peak_hz, dt)
    phases, level = 2 * np.pi * peak_hz * dt * np.arange(1000), samples.std()
    samples += level * 5 * np.sin(phases / 12 + rng.uniform(0, 7, (40, 1))) + level * 0.5 * np.sin(1.9 * phases)
    samples += level * 0.2 * rng.standard_normal(samples.shape)
    samples[::5, 500] = 300 * level
    scale = measure_scale(MemoryInput(make_gather(samples, dt)))
    assert scale.period == pytest.approx(period)
    assert scale.dominant_hz == pytest.approx(peak_hz, rel=0.35)


def test_swell_that_starts_at_a_recording_delay_is_no_arrival():
    samples = traces(25, 0.004)
    phases = np.random.default_rng(0).uniform(0, 7, (40, 1)) + 2 * np.pi * 3 * 0.004 * np.arange(1000)
    samples = (samples + 2 * np.abs(samples).max(axis=1, keepdims=True) * np.sin(phases)) * (
        np.arange(1000) > np.arange(40)[:, None] * 4
    )
    assert measure_scale(MemoryInput(make_gather(samples))).dominant_hz == pytest.approx(25, rel=0.35)


def test_the_record_gives_the_default_that_was_used_and_the_flow_can_override_the_scale(project):
    record = seisflow.run(project.flow("- agc", head="input: line.sgy\ndominant_hz: 500"))
    assert record["steps"][0]["parameters"]["window_ms"] == 31.25
    assert seisflow.run(project.flow("- agc"))["steps"][0]["parameters"]["window_ms"] == 500
