import numpy as np
import pytest

from tests.helpers import decibels, make_gather, process, ricker
from tests.modules.noise import lines

OFFSETS = 100 + 12.5 * np.arange(72)
TIMES = np.arange(500) * 0.004
NOISY = [5, 20, 21, 40, 58]


def reflections():
    events = sum(ricker(np.hypot(time, OFFSETS / (1400 + 500 * time)), 500) for time in np.arange(0.3, 1.9, 0.17))
    return events + 0.002 * np.random.default_rng(0).standard_normal(events.shape)


def swell():
    noise, phases = np.zeros((72, 500)), np.random.default_rng(1).uniform(0, 7, (5, 8, 1))
    noise[NOISY] = 5 * np.cos(2 * np.pi * np.linspace(2, 13, 8)[:, None] * TIMES + phases).sum(axis=1) * np.hanning(500)
    return noise


def spikes():
    noise = np.zeros((72, 500))
    noise[10, 300], noise[20, 260], noise[50, 400:402] = 200, -300, 150
    return noise


def cleaned(samples, steps, **headers):
    return process(make_gather(samples, shot=1, offset_m=OFFSETS, **headers), steps).samples


def test_prediction_brings_back_the_signal_under_swell_and_clipping_does_less():
    left = [cleaned(reflections() + swell(), f"- tfdn: {{method: {m}}}") - reflections() for m in ("predict", "clip")]
    assert decibels(left[0], reflections()[NOISY]) < -15
    assert decibels(left[0], swell()) < decibels(left[1], swell()) < -20


def test_clipping_leaves_an_outlier_at_the_threshold():
    tones = np.sin(2 * np.pi * 10 * TIMES) * np.where(np.arange(72) == 30, 50, 1)[:, None]
    out = cleaned(tones, "- tfdn: {method: clip, threshold: 3.5, high_hz: 20, window_ms: 500}")
    assert out[29:32, 150:350].std(axis=1) * 2**0.5 == pytest.approx([1, 3.5, 1], rel=0.01)


@pytest.mark.parametrize("steps", ["- tfdn\n- despike", "- despike\n- tfdn"])
def test_swell_and_spikes_go_in_either_order_and_clean_data_is_spared(steps):
    assert decibels(cleaned(reflections() + swell() + spikes(), steps) - reflections(), reflections()) < -25
    assert decibels(cleaned(reflections(), steps) - reflections() + 1e-12, reflections()) < -40


def test_repair_changes_only_the_samples_of_the_spikes():
    out = cleaned(reflections() + spikes(), "- despike")
    np.testing.assert_array_equal(out != (reflections() + spikes()).astype(np.float32), spikes() != 0)
    np.testing.assert_allclose(out, reflections(), atol=0.03)


@pytest.mark.parametrize(("method", "left"), [("scale", (0.9, 1.1)), ("repair", (0.5, 2))])
def test_a_burst_comes_down_to_the_level_around_it(method, left):
    samples = np.random.default_rng(2).standard_normal((72, 500))
    samples[30, 200:225] *= 50
    out = cleaned(samples, f"- despike: {{method: {method}}}")
    assert left[0] < np.abs(out[30, 200:225]).mean() / np.sqrt(2 / np.pi) < left[1]


@pytest.mark.parametrize("step", ["tfdn", "despike"])
def test_nothing_changes_above_the_start_time_and_dead_traces_stay_dead(step):
    samples = (reflections() + swell() + spikes()).astype(np.float32)
    samples[22] = 0
    out = cleaned(samples, f"- {step}: {{start_ms: {{by: wbt_ms, values: {{0: 1000, 400: 1800}}}}}}", wbt_ms=200)
    np.testing.assert_array_equal(out[:, :350], samples[:, :350])
    assert (out[:, 350:] != samples[:, 350:]).any()
    assert not out[22].any()


@pytest.mark.parametrize("step", ["tfdn: {high_hz: 35}", "tfdn: {method: clip}", "despike", "despike: {method: scale}"])
@pytest.mark.parametrize("spacing", [25, 100])
def test_near_traces_and_first_arrivals_in_shallow_water_are_spared(step, spacing):
    offsets = 60 + spacing * np.arange(48.0)
    arrivals = [np.hypot(time, offsets / velocity) for time, velocity in ((0, 1500), (0.15, 1500), (0.6, 1800))]
    shot = sum(ricker(times + 0.05, 750, peak_hz=20) / times[:, None] for times in arrivals)
    shot += 1e-3 * np.random.default_rng(0).standard_normal(shot.shape)
    out = process(make_gather(shot, shot=1, offset_m=offsets), f"- {step}").samples
    assert decibels(out[:6] - shot[:6], shot[:6]) < -40


def test_swell_goes_up_to_the_edge_of_a_recording_delay():
    clean, noise = reflections(), swell()
    clean[:, :230] = noise[:, :230] = 0
    left = cleaned(clean + noise, "- tfdn") - clean
    assert decibels(left[:, 230:260], noise[:, 230:260]) < -25


def test_a_spike_no_larger_than_the_arrival_that_it_falls_on_is_repaired():
    samples = reflections()
    samples[30, 108] += 0.5
    np.testing.assert_allclose(cleaned(samples, "- despike"), reflections(), atol=0.03)


@pytest.mark.parametrize("channels", [1, 3])
def test_with_few_channels_swell_and_spikes_are_found_from_shot_to_shot(channels):
    clean = lines.primaries(60, channels)
    noise = lines.swell((channels, 60, lines.NS)).swapaxes(0, 1)
    noise[20, 0, 200] = 50
    out = process(lines.as_line(clean + noise), "- despike\n- tfdn").samples
    assert decibels(out.reshape(clean.shape) - clean, noise) < -25


def test_a_profilers_seabed_that_heaves_from_ping_to_ping_is_no_noise():
    pings = ricker(0.01 + 0.0015 * np.sin(0.8 * np.arange(60))[:, None], 800, 5e-5, 4000)
    pings += 1e-3 * np.random.default_rng(0).standard_normal(pings.shape)
    line = lines.as_line(pings, 5e-5)
    assert decibels(process(line, "- despike\n- tfdn\n- interference").samples - line.samples + 1e-12, pings) < -50


def test_a_first_arrival_that_jumps_a_window_between_long_groups_is_no_spike():
    offsets = 200 + 110.0 * np.arange(24)
    samples = ricker(offsets / 1500, 500, peak_hz=30) + 1e-3 * np.random.default_rng(0).standard_normal((24, 500))
    gather = make_gather(samples, shot=1, offset_m=offsets)
    np.testing.assert_array_equal(process(gather, "- despike").samples, gather.samples)


def test_a_reflection_that_a_mute_cuts_through_is_no_swell():
    arrivals = np.hypot([[0.12], [0.24], [0.36]], (OFFSETS - 40) / 1500)
    samples = (ricker(arrivals, 500, peak_hz=30) / arrivals[..., None] ** 2).sum(axis=0) + 0.01 * reflections()
    mute = "- mute: {outer_ms: 50, moveout_velocity: 1200, taper_ms: 0}"
    muted = cleaned(samples, mute)
    assert decibels(cleaned(muted, "- tfdn") - muted + 1e-9, muted) < -40
