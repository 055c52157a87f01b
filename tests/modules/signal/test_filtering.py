import numpy as np
import pytest
from scipy import signal

from tests.helpers import decibels, make_gather, process, refusal, ricker


def impulse(at=2000, ns=4000, dt=0.002):
    return make_gather(np.arange(ns) == at, dt)


def response_db(gather, frequencies):
    return 20 * np.log10(np.abs(np.exp(-2j * np.pi * np.outer(frequencies, gather.times)) @ gather.samples[0]))


@pytest.mark.parametrize("phase", ["zero", "minimum"])
def test_butterworth_is_3_db_down_at_its_corners_and_has_its_slopes(phase):
    out = process(impulse(), f"- bandpass: {{butterworth: [8, 12, 80, 72], phase: {phase}}}")
    at = dict(zip(hertz := [1, 2, 8, 35, 80, 100, 100 * 2**0.5], response_db(out, hertz), strict=True))
    assert [at[8], at[35], at[80]] == pytest.approx([-3, 0, -3], abs=0.05)
    assert at[2] - at[1] == pytest.approx(12, abs=0.3)
    assert 2 * (at[100] - at[100 * 2**0.5]) == pytest.approx(72, abs=1.5)


def test_minimum_phase_is_the_analogue_butterworth_filter():
    out = process(impulse(), "- bandpass: {high_hz: 10, high_db_per_octave: 18.06, phase: minimum}").samples[0]
    _, analogue = signal.impulse(signal.butter(3, 20 * np.pi, analog=True), T=np.arange(500) * 0.002)
    assert np.abs(out[:2000]).max() < 1e-5
    assert max(np.corrcoef(out[2000 - lead : 2500 - lead], analogue)[0, 1] for lead in (0, 1)) > 0.998


def test_ormsby_is_a_zero_phase_trapezium():
    out = process(impulse(), "- bandpass: {ormsby_hz: [5, 15, 60, 80]}")
    assert 10 ** (response_db(out, [2, 10, 40, 75, 100]) / 20) == pytest.approx([0, 0.5, 1, 0.25, 0], abs=0.003)
    np.testing.assert_allclose(out.samples[0, 1900:2000], out.samples[0, 2100:2000:-1], atol=1e-6)


@pytest.mark.parametrize("step", ["bandpass: {low_hz: 3, low_db_per_octave: 36}", "resample: 4"])
def test_nothing_wraps_from_the_end_of_a_trace_to_its_start(step):
    out = process(impulse(2047, 2048), f"- {step}").samples[0]
    assert np.abs(out[:100]).max() < 1e-4


def test_a_variant_filter_slides_with_the_seabed():
    tone = np.sin(2 * np.pi * 60 * np.arange(1500) * 0.004)
    steps = """
- bandpass:
    butterworth:
      by: [wbt_ms, time_ms]
      values:
        100:  {1000: [6, 18, 110, 72], 2000: [4, 12, 30, 72]}
        2100: {3000: [6, 18, 110, 72], 4000: [4, 12, 30, 72]}
"""
    out = process(make_gather([tone] * 3, wbt_ms=[100, 1100, 2100]), steps).samples
    for trace, middle in zip(out, (375, 625, 875), strict=True):
        levels = [trace[at - 12 : at + 13].std() * 2**0.5 for at in (middle - 200, middle, middle + 200)]
        assert levels == pytest.approx([1, 0.5, 0], abs=0.02)


def test_a_corner_may_have_its_own_table_from_the_seabed():
    tone = np.sin(2 * np.pi * 60 * np.arange(1000) * 0.004)
    steps = "- bandpass: {low_hz: 5, time_from: seabed, high_hz: {by: time_ms, values: {0: 110, 100: 30}}}"
    out = process(make_gather(tone, wbt_ms=2000), steps).samples[0]
    assert [out[400:500].std() * 2**0.5, out[530:630].std()] == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("- resample: 4\n- bandpass: {high_hz: 150}", "above the Nyquist frequency, 125 Hz"),
        ("- bandpass: {ormsby_hz: [5, 50, 40, 80]}", "must rise"),
        ("- bandpass: {low_hz: 50, high_hz: 20}", "below high_hz"),
        ("- bandpass: {low_hz: 5, high_db_per_octave: 20}", "no effect"),
        ("- bandpass", "give one of"),
        ("- resample: 3.0001", "whole numbers"),
        ("- static: 9000", "would empty"),
    ],
)
def test_impossible_filters_are_refused(steps, cause):
    assert cause in refusal(impulse(), steps)


@pytest.mark.parametrize("interval_ms", [0.5, 1.5, 3, 4])
def test_resampling_gives_the_wavelet_on_the_new_axis(interval_ms):
    out = process(make_gather(ricker([0.701], 1001, 0.002), 0.002), f"- resample: {interval_ms}")
    expected = ricker([0.701], int(2000 / interval_ms) + 1, interval_ms / 1e3)
    assert decibels(out.samples - expected, expected) < -90


def test_energy_above_the_new_nyquist_frequency_does_not_alias():
    tone = np.sin(2 * np.pi * 130 * np.arange(2000) * 0.002) * np.hanning(2000)
    assert np.abs(process(make_gather(tone, 0.002), "- resample: 4").samples).max() < 1e-4


def test_statics_move_a_wavelet_by_fractions_of_a_sample():
    shifts = np.array([-50, 1.3, 8, 402.9])
    gather = make_gather(ricker([0.5] * 4, 400), source_static_ms=shifts - 2, static_ms=1)
    out = process(gather, "- static: {shift_ms: 2, header: source_static_ms}")
    np.testing.assert_allclose(out.samples, ricker(0.5 + shifts / 1e3, 400), atol=1e-5)
    np.testing.assert_allclose(out["static_ms"], shifts + 1)


@pytest.mark.parametrize(("step", "edge"), [("bandpass: {low_hz: 8}", 100), ("resample: 8", 50), ("static: 9", 102)])
def test_the_mute_of_a_corrected_gather_survives(step, edge):
    samples = np.random.default_rng(0).standard_normal((3, 400)) * (np.arange(400) >= 100)
    out = process(make_gather(samples), f"- {step}", nmo=True).samples
    assert not out[:, :edge].any()
    assert out[:, edge:].all()


def test_a_static_moves_the_mute_times_that_are_set():
    line = make_gather(np.ones((2, 100)), mute_start_ms=0, mute_end_ms=[0, 80])
    moved = process(line, "- static: -12")
    assert (moved["mute_start_ms"].tolist(), moved["mute_end_ms"].tolist()) == ([0, 0], [0, 68])
