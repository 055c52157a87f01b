import re

import numpy as np
import pytest
from scipy import ndimage, signal

from seisflow.core.gather import Gather, concatenate
from seisflow.formats.text.horizons import HorizonFile, write_horizon
from seisflow.kernels.geometry.seabed import pick_seabed
from seisflow.synthetic import surveys
from tests.helpers import make_gather, process, ricker, run_steps

SHOT, CHANNEL = np.indices((30, 12))
OFFSETS = 100 + 25.0 * CHANNEL
MIDDLE = 25.0 * SHOT - OFFSETS / 2


def reflections(*events, ns=300, offsets=OFFSETS, **wavelet):
    return sum(size * ricker(np.hypot(time, offsets / 1500), ns, **wavelet) for time, size in events)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def towed(samples, dt=0.004, offsets=OFFSETS, **headers):
    places = {"source_x_m": 9000 + 25.0 * SHOT, "receiver_x_m": 9000 + 25.0 * SHOT - offsets, "offset_m": offsets}
    numbers = {"shot": SHOT + 1, "channel": CHANNEL + 1, "cdp": 2 * SHOT - CHANNEL + 12}
    return make_gather(samples + 1e-3 * noise(samples.shape), dt, **numbers, **places, **headers)


def picked(line, step="pick", folder=None):
    outcome = run_steps(line, [{"water_bottom": step}], folder)
    return outcome.gather["wbt_ms"], " ".join(outcome.remarks.warnings)


def assert_picked(line, time_ms, within, step="pick"):
    times, warnings = picked(line, step)
    assert np.abs(times - time_ms).max() < within
    assert not warnings


def test_the_seabed_is_picked_under_the_direct_wave_the_bubble_and_swell():
    line = surveys.demo(40)
    gather = concatenate([Gather(line.shot(n), line.survey.dt, line.headers(n)) for n in range(40)])
    result = process(gather, "- water_bottom: pick")
    true = line.earth.seabed.time((result["source_x_m"] + result["receiver_x_m"]) / 2 - 400_000) * 1e3
    covered = (result["receiver_x_m"] > 400_000) & (result["offset_m"] > 150)
    assert np.abs(result["wbt_ms"] - true)[covered].max() < 4


def test_the_start_of_a_delayed_record_is_no_seabed_though_swell_makes_a_step_there():
    samples = reflections((0.9, 1), (1.05, 0.3))
    swell = signal.sosfiltfilt(signal.butter(6, 6, fs=250, output="sos"), noise((30, 12, 600)))[..., 150:450]
    recorded = np.arange(300) >= np.where(SHOT < 15, 100, 170)[..., None]
    line = towed(samples + 0.5 * swell / swell.std())
    assert_picked(line.with_samples(line.samples * recorded.reshape(-1, 300)), 900, 2)


@pytest.mark.parametrize(("mud", "step"), [(0.3, "pick"), (0.08, {"threshold_pct": 5})])
def test_mud_is_picked_above_stronger_rock(mud, step):
    assert_picked(towed(reflections((0.4, mud), (0.45, 1), dt=0.002, peak_hz=50), 0.002), 400, 2, step)


def test_ringing_ahead_of_the_seabed_is_passed_over():
    ringing = 0.12 * np.sin(2 * np.pi * 40 * (np.arange(600) * 0.004 - np.hypot(0.5, OFFSETS / 1500)[..., None]))
    ringing *= (np.arange(600) > 130) * (1 + 0.3 * np.cos(np.arange(600) / 5))
    times, _ = picked(towed(reflections((1.0, 1), (2.0, -0.5), ns=600) + ringing))
    assert np.abs(times - 1000).max() < 4


def test_dead_reversed_and_noisy_channels_and_dead_shots_change_little():
    time = 0.5 + 1e-4 * MIDDLE
    samples = reflections((time, 1), (time + 0.1, 2))
    samples[:, 2] *= -1
    samples[:, 4] += 3 * noise((30, 300))
    line = towed(samples)
    line = line.with_samples(line.samples * ~(np.isin(CHANNEL, (0, 3)) | np.isin(SHOT, (7, 8))).reshape(-1, 1))
    times, warnings = picked(line)
    assert np.abs(times - 1e3 * time.ravel())[np.abs(MIDDLE.ravel() - 250) < 280].max() < 3
    assert not warnings


def test_in_shallow_water_the_multiple_takes_off_the_lag_that_wide_angles_magnify():
    offsets = 144 + 12.5 * CHANNEL
    time = 0.093 + 1e-5 * MIDDLE
    samples = reflections((0, 0.3), (time + 0, 1), (2 * time, -0.5), offsets=offsets, peak_hz=40)
    late = ndimage.shift(signal.hilbert(samples).imag, (0, 0, 3), order=0)
    assert_picked(towed(late, offsets=offsets), 1e3 * time.ravel(), 4)


def test_a_direct_wave_that_moves_out_like_a_reflection_is_passed_over():
    assert_picked(towed(reflections((0.05, 2), (0.6, 1))), 600, 2)


def test_a_canyon_is_followed_down_its_walls():
    depth = 0.6 + 0.12 * np.exp(-(((MIDDLE - 250) / 200) ** 2))
    times, warnings = picked(towed(reflections((depth, 1), (0.8, 1.5))))
    assert np.abs(times - 1e3 * depth.ravel())[np.abs(MIDDLE.ravel() - 250) < 300].max() < 9
    assert not warnings


def test_a_profilers_ringing_is_passed_over_and_said_to_be():
    seabed = 0.08 + 2e-4 * np.arange(60) + 3e-4 * np.sin(np.arange(60))
    samples = 5 * ricker(np.full(60, 0.01), 2400, 5e-5, 3500) + ricker(seabed, 2400, 5e-5, 3500)
    times, warnings = picked(make_gather(samples, 5e-5, shot=np.arange(60), offset_m=0), {"window_traces": 1})
    assert np.abs(times - 1e3 * seabed).max() < 0.02
    assert "ringing" in warnings


def test_a_flat_seabed_over_dipping_beds_is_no_ringing():
    samples = ricker(np.full(60, 0.3), 300) + ricker(0.5 + 0.002 * np.arange(60), 300) + 0.01 * noise((60, 300))
    assert np.abs(pick_seabed(samples, 0, 0.004, 0.032).times - 0.3).max() < 1e-3


def test_single_noisy_traces_are_tracked_by_their_neighbours():
    seabed = 0.6 + 0.03 * np.sin(np.arange(200) / 15)
    samples = ricker(seabed, 300) + 0.8 * ricker(seabed + 0.15, 300) + 0.15 * noise((200, 300))
    samples[np.arange(0, 200, 7), np.random.default_rng(1).integers(10, 120, 29)] = 8
    times, _ = picked(make_gather(samples, shot=np.arange(200), offset_m=0))
    assert np.abs(times - 1e3 * seabed).max() < 6


def test_where_the_seabed_is_lost_a_warning_names_the_cdps():
    lost = (SHOT >= 12) & (SHOT < 17)
    times, warnings = picked(towed(reflections((0.4, 1)) * ~lost[..., None] + reflections((0.9, 0.5))))
    assert np.abs(times - 400).max() < 2
    assert re.search(r"unsure at CDPs 30 to (38|4[0-2]):", warnings)


def test_soundings_settle_a_close_call_and_are_questioned_when_far_off():
    samples = reflections((0.4, 0.13), (0.5, 1))
    assert np.abs(picked(towed(samples))[0] - 500).max() < 2
    assert np.abs(picked(towed(samples, source_water_depth_m=300))[0] - 400).max() < 2
    times, warnings = picked(towed(reflections((0.4, 1)), source_water_depth_m=984))
    assert np.abs(times - 400).max() < 2
    assert "earlier than the headers' water depths" in warnings


@pytest.mark.parametrize("shot", [0, 10])
def test_a_wild_sounding_is_passed_over_and_named(shot):
    times, warnings = picked(towed(reflections((0.4, 1)), source_water_depth_m=300 + 9699 * (shot == SHOT)), "headers")
    assert np.allclose(times, 400)
    assert f"shots {shot + 1}, such as 9999 m" in warnings


def test_a_saved_horizon_is_not_rewritten_and_an_edited_one_is_used(tmp_path):
    line, path = towed(reflections((0.4, 1))).with_headers(cdp_x_m=MIDDLE.ravel()), tmp_path / "a.csv"
    step = {"save": path.name}
    picked(line, step, tmp_path)
    path.write_text(path.read_text() + "# looked at\n")
    picked(line, step, tmp_path)
    assert "looked at" in path.read_text()
    horizon = HorizonFile(path=path).read()
    horizon.values[horizon.places == 30] = 450
    write_horizon(path, horizon, edited=True)
    text, (times, _) = path.read_text(), picked(line, step, tmp_path)
    assert np.allclose(times, np.where(line["cdp"] == 30, 450, 400), atol=1)
    assert path.read_text() == text
