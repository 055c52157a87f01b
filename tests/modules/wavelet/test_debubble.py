import re
from functools import cache

import numpy as np
import pytest
from scipy import fft, signal

from seisflow.core.gather import concatenate
from seisflow.kernels.signal.filters import ormsby
from tests.helpers import decibels, make_gather, process, refusal, run_steps

NS, DT, FINE = 1200, 0.002, 8


@cache
def near_traces(period=0.124, source=7.4, cable=12.6, count=300, strayed=(), seed=0):
    """Random beds under a recursive bubble, and ghosts as sums of echoes from the facets of a rough sea."""
    random = np.random.default_rng(seed)
    spikes = random.standard_normal((count, NS)) * (random.random((count, NS)) < 0.1)
    spikes[:, :450] = spikes[:, 1000:] = 0
    times = np.arange(FINE * 450) * DT / FINE
    pulse = np.exp(-times / 0.002)
    gun = signal.lfilter([1], np.r_[1, np.zeros(round(period / DT * FINE) - 1), -0.4], pulse)
    frequencies = fft.rfftfreq(2 * NS, DT)
    spectra = fft.rfft(spikes, 2 * NS) * fft.rfft(gun, 2 * NS * FINE)[: NS + 1]
    for depth in (np.full(count, source), np.where(np.isin(np.arange(count), strayed), 0.78 * cable, cable)):
        facets = depth[:, None] + np.linspace(-1, 1, 7) + random.normal(0, 0.1, (count, 1))
        spectra *= 1 - 0.92 * np.exp(-4j * np.pi * facets[..., None] * frequencies / 1500).mean(axis=1)
    samples = fft.irfft(spectra)[:, :NS]
    samples += 0.005 * samples.std() * random.standard_normal(samples.shape)
    return make_gather(samples, DT, shot=np.arange(count) + 1, offset_m=130, wbt_ms=900), spikes


def number(text, before):
    return float(re.search(rf"([\d.]+) {before}", text)[1])


@pytest.mark.parametrize(("period", "source", "cable"), [(0.124, 7.4, 12.6), (0.087, 5.2, 9.1), (0.16, 9.0, 15.5)])
def test_the_bubble_period_and_the_tow_depths_are_found(period, source, cable):
    outcome = run_steps(near_traces(period, source, cable)[0], "- debubble")
    found = outcome.modules["debubble"].findings()
    assert number(found["Bubble period"], "ms") == pytest.approx(period * 1e3, abs=4)
    assert number(found["Source ghost"], "m deep") == pytest.approx(source, abs=0.5)
    assert number(found["Cable ghost"], "m deep") == pytest.approx(cable, abs=0.5)
    assert not outcome.remarks.warnings


def test_the_bubble_leaves_the_autocorrelation_and_the_ghosts_stay():
    gather, _ = near_traces()
    powers = [
        (np.abs(fft.rfft(traces.samples, 2 * NS)) ** 2).mean(axis=0)
        for traces in (gather, process(gather, "- debubble"))
    ]
    before, after = (np.abs(values[52:72]).max() / values[0] for values in map(fft.irfft, powers))
    assert 20 * np.log10(after / before) < -15
    notch, peak = (powers[1][round(hertz * 2 * NS * DT)] for hertz in (1500 / 25.2, 35))
    assert notch < 0.05 * peak


def test_debubble_then_deghost_recover_the_reflectivity():
    gather, spikes = near_traces()
    result = process(gather, "- debubble\n- deghost").samples
    wanted = fft.irfft(fft.rfft(spikes, 2 * NS) * ormsby(fft.rfftfreq(2 * NS, DT), (2, 5, 80, 160)))[:, :NS]
    assert np.corrcoef(result.ravel(), wanted.ravel())[0, 1] > 0.97


def test_given_depths_override_the_fit():
    found = run_steps(near_traces()[0], "- debubble: {source_depth_m: 8, surface_reflection: 0.8}").modules["debubble"]
    assert "8.00 m deep" in found.findings()["Source ghost"]
    assert "strength 0.80" in found.findings()["Cable ghost"]


def test_a_saved_filter_serves_another_line_and_names_the_shots_that_strayed(tmp_path):
    gather = near_traces()[0]
    designed = process(gather, "- debubble: {save: filter.csv}", tmp_path)
    assert (tmp_path / "filter.csv").read_text().startswith("# seisflow filter version 1")
    assert (
        decibels(
            process(gather, "- debubble: {filter: filter.csv}", tmp_path).samples - designed.samples, designed.samples
        )
        < -80
    )
    other = near_traces(strayed=tuple(range(100, 130)), seed=1)[0]
    (warning,) = run_steps(other, "- debubble: {filter: filter.csv}", tmp_path).remarks.warnings
    first, last = map(int, re.fullmatch(r".* at shots (\d+) to (\d+)", warning).groups())
    assert abs(first - 101) <= 2
    assert abs(last - 130) <= 2


def test_version_one_of_the_filter_format_is_read_and_a_later_one_refused(tmp_path):
    text = "# seisflow filter version 1\n# ormsby_hz: 2 5 80 160\ntime_ms,coefficient\n-2,0\n0,1\n2,0\n4,-0.5\n"
    gather = near_traces()[0]
    (tmp_path / "filter.csv").write_text(text)
    result = process(gather, "- deghost: {filter: filter.csv}", tmp_path).samples
    assert np.allclose(result[:, 2:], gather.samples[:, 2:] - 0.5 * gather.samples[:, :-2], atol=1e-3)
    (tmp_path / "filter.csv").write_text(text.replace("version 1", "version 2"))
    assert "upgrade" in refusal(gather, "- deghost: {filter: filter.csv}", tmp_path)


def test_shallow_water_and_a_notch_beyond_the_band_are_warned_of():
    gather = near_traces(0.087, 5.2, 9.1)[0].with_headers(wbt_ms=400, source_depth_m=5.2, receiver_elevation_m=-9.1)
    warnings = " ".join(run_steps(gather, "- resample: 4\n- debubble: {ormsby_hz: [2, 5, 60, 90]}").remarks.warnings)
    assert "shallower than 800 ms" in warnings
    assert "source ghost's notch, at 144 Hz, is outside" in warnings


def test_a_modelled_notional_source_is_inverted_instead(tmp_path):
    times = np.arange(0, 0.8, 0.00025)
    gun = sum(0.4**n * np.exp(-np.maximum(times - 0.124 * n, 0) / 0.002) * (times >= 0.124 * n) for n in range(6))
    np.savetxt(tmp_path / "gun.txt", np.c_[times * 1e3, gun], header="time_ms amplitude", comments="")
    gather = near_traces()[0]
    modelled, estimated = (
        process(gather, step, tmp_path) for step in ("- debubble: {signature: gun.txt}", "- debubble")
    )
    assert np.corrcoef(modelled.samples.ravel(), estimated.samples.ravel())[0, 1] > 0.98


def likeness_above_the_swell(result, spikes):
    band = ormsby(fft.rfftfreq(2 * NS, DT), (9, 13, 70, 90))
    return np.corrcoef(fft.irfft(fft.rfft([result.samples, spikes], 2 * NS) * band).reshape(2, -1))[0, 1]


@pytest.mark.parametrize(
    "earlier", ["{butterworth: [5, 48, 200, 24], phase: minimum}", "{ormsby_hz: [4, 8, 110, 150]}"]
)
def test_an_earlier_filter_leaves_the_result_zero_phase(earlier):
    gather, spikes = near_traces()
    assert likeness_above_the_swell(process(gather, f"- bandpass: {earlier}\n- debubble\n- deghost"), spikes) > 0.97


@pytest.mark.parametrize(("swell", "settings"), [(1, "{recorder_low_hz: 5}"), (0, "{}")])
def test_the_recorders_low_cut_is_fitted_or_given_and_swell_lends_no_phase(swell, settings):
    gather, spikes = near_traces()
    recorded = signal.lfilter(*signal.butter(3, 5, "high", fs=1 / DT), gather.samples)
    waves = np.random.default_rng(1).standard_normal((len(gather), 2 * NS))
    waves = signal.lfilter(*signal.butter(4, 2.5, fs=1 / DT), waves)[:, NS:]
    recorded += swell * waves * recorded.std() / waves.std()
    result = process(gather.with_samples(recorded), f"- debubble: {settings}\n- deghost")
    assert likeness_above_the_swell(result, spikes) > 0.96


def test_an_edited_filter_is_kept_and_used_and_an_untouched_one_replaced(tmp_path):
    gather, path = near_traces()[0], tmp_path / "filter.csv"
    process(gather, "- debubble: {save: filter.csv, white_noise_pct: 5}", tmp_path)
    first = path.read_text()
    designed = process(gather, "- debubble: {save: filter.csv}", tmp_path)
    assert path.read_text() != first
    edited = re.sub(r"(?m)^0,(.*)$", lambda row: f"0,{float(row[1]) + 0.5}", path.read_text())
    path.write_text(edited)
    outcome = run_steps(gather, "- debubble: {save: filter.csv}", tmp_path)
    assert path.read_text() == edited
    assert "has been edited" in outcome.remarks.warnings[0]
    assert decibels(outcome.gather.samples - designed.samples - 0.5 * gather.samples, gather.samples) < -50


@pytest.mark.parametrize("level", [0, 0.01, 5])
def test_a_failed_near_channel_is_passed_over(level):
    gather, _ = near_traces(count=40)
    noise = level * gather.samples.std() * np.random.default_rng(1).standard_normal(gather.samples.shape)
    cable = [gather.with_headers(offset_m=130 + 12.5 * channel) for channel in range(1, 9)]
    sound, failed = (run_steps(concatenate(cable + near), "- debubble") for near in ([], [gather.with_samples(noise)]))
    np.testing.assert_allclose(failed.products["debubble"].taps.samples, sound.products["debubble"].taps.samples)
    assert "passes over 1" in failed.remarks.warnings[0]


def test_a_wavelet_that_is_already_zero_phase_is_warned_of():
    outcome = run_steps(near_traces(count=40)[0], "- deghost\n- debubble")
    assert any("put debubble first" in text for text in outcome.remarks.warnings)
