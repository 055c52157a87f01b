import numpy as np
import pytest
from scipy import signal

from seisflow.core.errors import InputError
from tests.helpers import decibels, make_gather, process, refusal, ricker, run_steps

DT, NS, PEAK_HZ = 2.5e-4, 280, 650
SHOTS, INTERVAL, SPEED = 240, 0.75, 2.0


def sea(x, height=0.2, periods=(4.7, 5.6, 7.1)):
    """Metres, at each shot's time, on deep-water waves that meet the vessel."""
    clock, rates = INTERVAL * np.arange(len(x))[:, None], 2 * np.pi / np.array(periods)
    return height * sum(np.cos(rate * clock + rate**2 / 9.81 * x + 3 * rate) for rate in rates)


def survey(channels, height=0.2, beds=0.5, shots=SHOTS):
    """Sand waves 0.8 m high and 28 m long over plane beds; and the true delays in ms."""
    shot, channel = np.indices((shots, channels))
    offset, source = 4 + 2.0 * channel, SPEED * INTERVAL * shot
    middle, delays = source - offset / 2, (sea(source, height) + sea(source - offset, height)) / 1500
    seabed = (22 + 0.004 * middle + 0.4 * np.sin(2 * np.pi * middle / 28)) / 750
    events = (seabed, 1), (0.043 + 4e-6 * middle, beds), (0.051, -beds)
    samples = sum(size * ricker(np.hypot(time, offset / 1500) + delays, NS, DT, PEAK_HZ) for time, size in events)
    samples += 0.02 * np.random.default_rng(0).standard_normal(samples.shape)
    places = {"source_x_m": 7000 + source, "receiver_x_m": 7000 + source - offset, "offset_m": offset}
    return make_gather(samples, DT, shot=shot + 1, channel=channel + 1, **places), 1e3 * delays.ravel()


def error_ms(result, delays):
    assert np.array_equal(result["shot"], np.sort(result["shot"]))
    return np.sqrt(np.mean((result["static_ms"] + delays)[result.live] ** 2))


@pytest.mark.parametrize(("channels", "within_ms"), [(1, 0.07), (6, 0.07), (32, 0.04)])
def test_heave_is_found_and_the_sand_waves_are_left(channels, within_ms):
    line, delays = survey(channels)
    result = process(line, "- heave")
    assert delays.std() > 0.2
    assert error_ms(result, delays) < within_ms
    assert np.allclose(result["source_static_ms"] + result["receiver_static_ms"], result["static_ms"])
    calm = survey(channels, height=0)[0].samples
    assert decibels(result.samples - calm, calm) < -9 < decibels(line.samples - calm, calm)


@pytest.mark.parametrize("channels", [1, 32])
def test_a_calm_sea_gets_no_statics(channels):
    assert error_ms(process(survey(channels, height=0)[0], "- heave"), 0) < 0.025


def test_heave_of_more_than_a_period_survives_missed_shots_and_bad_channels():
    line, delays = survey(32, height=0.55)
    samples = line.samples * np.where(line["channel"] == 5, -1, 1)[:, None]
    hum = np.sin(2 * np.pi * 50 * line.times + np.arange(SHOTS)[:, None])
    samples[line["channel"] == 9] = hum
    kept = ~np.isin(line["shot"], (60, 61, 130))
    result = process(line.with_samples(samples).take(kept), "- heave")
    assert np.abs(delays).max() > 1e3 / PEAK_HZ
    assert error_ms(result, delays[kept]) < 0.09


def test_a_seabed_whose_phase_is_unsteady_is_timed_by_its_envelope():
    line, delays = survey(1)
    turned = signal.hilbert(line.samples) * np.exp(7j * np.random.default_rng(2).random((SHOTS, 1)))
    assert error_ms(process(line.with_samples(turned.real), "- heave"), delays) < 0.09


def test_a_long_line_is_timed_in_runs_that_join():
    line, delays = survey(1, shots=2100)
    assert np.abs(process(line, "- heave")["static_ms"] + delays)[20:-20].max() < 0.15


def test_with_no_beds_only_the_period_tells_relief_and_that_is_said():
    line, delays = survey(1, beds=0)
    outcome = run_steps(line, "- heave: {max_period_s: 6}")
    assert "no beds" in " ".join(outcome.remarks.notices)
    assert error_ms(outcome.gather, delays) < 0.1


def test_a_recorded_heave_comes_from_a_header_or_from_a_log_by_time(tmp_path):
    line, _ = survey(1, height=0, shots=120)
    clock = 36_000.2 + INTERVAL * np.arange(120)
    line = line.with_headers(hour=10, minute=clock // 60 % 60, second=clock // 1 % 60, heave_m=0.6 * np.sin(clock))
    expected = -2 * line["heave_m"] / 1.5
    assert np.allclose(process(line, "- heave: {header: heave_m}")["static_ms"], expected)
    rows = [f"10:{t // 60:02.0f}:{t % 60:04.1f},{60 * np.sin(36_000 + t):.1f}" for t in np.arange(0, 950) / 10]
    (tmp_path / "mru.csv").write_text("\n".join(["Time,Heave (cm)", *rows]))
    assert np.abs(process(line, "- heave: {path: mru.csv}", tmp_path)["static_ms"] - expected).max() < 0.12


TIDES = "Date,Time,Height (m)\n2021-05-03,21:00,4.0\n2021-05-04,03:12,0.4\n2021-05-04,09:25,4.0\n2021-05-04,15:37,0.4\n"


def test_the_tide_is_taken_off_between_high_and_low_waters(tmp_path):
    hours = 3.2 + np.arange(37) / 6
    tide = 2.2 - 1.8 * np.cos(np.pi * (hours - 3.2) / (6 + 13 / 60))
    clock = {"year": 2021, "day": 124, "hour": (hours + 1e-6) // 1, "minute": np.rint(hours * 60) % 60}
    line = make_gather(
        ricker(0.03 + tide / 750, NS, DT, PEAK_HZ), DT, shot=np.arange(37), wbt_ms=30 + tide / 0.75, **clock
    )
    (tmp_path / "tides.csv").write_text(TIDES)
    outcome = run_steps(line, "- tide: {path: tides.csv, datum: LAT}", tmp_path)
    assert np.abs(outcome.gather["wbt_ms"] - 30).max() < 0.06
    assert (outcome.gather.samples.argmax(axis=1) == 120).all()
    assert outcome.modules["tide"].advance(outcome.modules["tide"].context.state).facts["vertical_datum"] == "LAT"
    with pytest.raises(InputError, match=r"covers 2021-05-03 21:00:00 to .* but the data 2021-05-05 03:12"):
        process(line.with_headers(day=125), "- tide: {path: tides.csv, datum: LAT}", tmp_path)
    assert "no time of day" in refusal(survey(1, shots=9)[0], "- tide: {path: tides.csv, datum: LAT}", tmp_path)
