import numpy as np
import pytest

from tests.helpers import decibels, process, refusal, run_steps
from tests.modules.noise.lines import NS, as_line, primaries


def hum(shape, dt, frequency_hz, harmonics):
    """It drifts from shot to shot, and has another amplitude and phase on each trace."""
    rng = np.random.default_rng(3)
    phases = 2 * np.pi * (frequency_hz + rng.uniform(-0.2, 0.2, (shape[0], 1, 1))) * np.arange(NS) * dt
    traces = (*shape[:2], 1)
    return sum(rng.uniform(0.5, 1, traces) / k * np.sin(k * phases + rng.uniform(0, 7, traces)) for k in harmonics)


@pytest.mark.parametrize("channels", [1, 8])
@pytest.mark.parametrize(
    ("dt", "frequency_hz", "harmonics"), [(0.004, 50.3, [1]), (0.002, 59.6, [1, 3]), (0.00025, 50, [1, 5, 9])]
)
def test_hum_is_found_and_subtracted_from_records_of_eighty_cycles_or_of_five(dt, frequency_hz, harmonics, channels):
    clean = primaries(16, channels)
    noise = hum(clean.shape, dt, frequency_hz, harmonics)
    outcome = run_steps(as_line(clean + noise, dt), "- notch")
    assert outcome.products["notch"].frequency_hz == pytest.approx(frequency_hz, abs=0.2)
    assert outcome.products["notch"].present.tolist() == harmonics
    assert decibels(outcome.gather.samples.reshape(clean.shape) - clean, noise) < -28


def test_the_signal_keeps_its_energy_at_the_frequency_of_the_hum():
    clean = primaries(4, 8)
    out = process(as_line(clean + hum(clean.shape, 0.004, 50, [1])), "- notch: 50").samples.reshape(clean.shape)
    at_50_hz = np.exp(-2j * np.pi * 50 * 0.004 * np.arange(NS))
    assert decibels(np.abs((out - clean) @ at_50_hz), np.abs(clean @ at_50_hz)) < -15


def test_one_humming_channel_is_found_under_a_mute_and_the_others_are_left_alone():
    clean = primaries(16, 8)
    noisy = clean.copy()
    noisy[:, 5] += hum(clean.shape, 0.004, 60, [1])[:, 5]
    clean[..., :50] = noisy[..., :50] = 0
    out = process(as_line(noisy), "- notch").samples.reshape(clean.shape)
    assert decibels(out - clean, clean) < -40


def test_hum_that_swells_within_a_long_record_is_followed():
    times = np.arange(2000) * 0.004
    noise = (1 + 0.3 * np.sin(times)) * np.sin(2 * np.pi * (50 + 0.003 * times) * times) * np.ones((2, 4, 1))
    hiss = 0.01 * np.random.default_rng(0).standard_normal(noise.shape)
    assert decibels(process(as_line(hiss + noise), "- notch").samples.reshape(noise.shape) - hiss, noise) < -28


@pytest.mark.parametrize("dt", [0.004, 0.00025])
def test_a_line_without_hum_passes_unchanged(dt):
    line = as_line(primaries(16, 8), dt)
    outcome = run_steps(line, "- notch")
    np.testing.assert_array_equal(outcome.gather.samples, line.samples)
    assert outcome.modules["notch"].findings() == {"Hum": "none found"}


def test_what_cannot_work_is_said():
    assert "too few to fit" in run_steps(as_line(primaries(4, 1), 5e-5), "- notch").remarks.warnings[0]
    assert "Nyquist" in refusal(as_line(primaries(4, 1)), "- notch: {harmonics: [3]}")
