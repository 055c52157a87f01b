import numpy as np
import pytest

from tests.helpers import decibels, make_gather, process, refusal, ricker

CDPS, OFFSETS, NS = np.arange(150), 100 + 50.0 * np.arange(16), 250


def gathers(samples, offsets=OFFSETS):
    return make_gather(samples, cdp=CDPS[:, None], cdp_x_m=12.5 * CDPS[:, None], offset_m=offsets)


def reflections():
    """A faulted bed, and a flank that dips 9 ms a trace."""
    return ricker(0.3 + 0.032 * (CDPS > 70), NS) + ricker(0.1 + 0.009 * (CDPS - 30), NS)


def test_noise_goes_while_a_fault_and_a_steep_flank_stay():
    signal = reflections()
    line = gathers(signal[:, None] + 0.4 * np.random.default_rng(0).standard_normal((len(CDPS), len(OFFSETS), NS)))
    plain, filtered = (process(line, f"- {step}", nmo=True).samples for step in ("stack", "wiener_stack"))
    assert decibels(filtered - signal, plain - signal) < -8
    assert np.sum(filtered * signal) / np.sum(signal**2) > 0.95
    assert np.array_equal(filtered[67:75, 60:90].argmax(axis=1), signal[67:75, 60:90].argmax(axis=1))


def test_migrated_noise_goes_though_it_looks_coherent():
    noise = gathers(np.random.default_rng(1).standard_normal((len(CDPS), len(OFFSETS), NS)))
    migrated = process(noise, "- pstm: {velocity: 2000, aperture_m: 800}")
    plain, filtered = (process(migrated, f"- {step}", nmo=True).samples for step in ("stack", "wiener_stack"))
    assert decibels(filtered[:, 100:], plain[:, 100:]) < -15


def test_a_change_of_amplitude_with_offset_is_not_taken_for_noise():
    samples = reflections()[:, None] * np.linspace(1.5, -0.5, len(OFFSETS))[:, None]
    weighted, filtered = (
        process(gathers(samples), f"- {step}", nmo=True) for step in ("stack: {method: weighted}", "wiener_stack")
    )
    assert decibels(filtered.samples - weighted.samples, weighted.samples) < -40
    assert all(np.array_equal(filtered[name], weighted[name]) for name in weighted.headers)


def test_a_single_channel_passes_unchanged():
    line = gathers(np.random.default_rng(2).standard_normal((len(CDPS), 1, NS)), OFFSETS[:1])
    assert process(line, "- wiener_stack", nmo=True).samples == pytest.approx(line.samples, abs=1e-5)


def test_a_window_of_a_few_samples_is_refused():
    line = gathers(np.zeros((len(CDPS), len(OFFSETS), NS)))
    assert "at least 8 samples" in refusal(line, "- wiener_stack: {window_ms: 10}", nmo=True)
