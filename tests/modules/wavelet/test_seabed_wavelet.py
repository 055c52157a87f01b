"""The wavelet from the seabed or the direct wave, against image sources in time."""

import numpy as np
import pytest
from scipy import fft

from seisflow.core.errors import SeisflowError
from seisflow.kernels.signal.filters import ormsby
from tests.helpers import make_gather, process, refusal, run_steps

NS, DT, SHOTS, SOURCE, CABLE = 700, 0.004, 80, 6.0, 9.0
HERTZ = fft.rfftfreq(4096, DT)
BAND = [5, 10, 55, 70]
SHAPE = f"ormsby_hz: {BAND}, white_noise_pct: 0.1"
GUN = (1j * HERTZ / (3 + 1j * HERTZ)) / (1 + 1j * HERTZ / 70) ** 4
GUN = GUN / (1 - 0.4 * np.exp(-2j * np.pi * HERTZ * 0.12) / (1 + 1j * HERTZ / 30))


def delayed(seconds):
    return np.exp(-2j * np.pi * HERTZ * np.asarray(seconds)[..., None])


def near_traces(seabed=0.6, dip=0.0, offset=100.0, late=0.0, multiple=True, bed=0.0, swell=0.0):
    """A plane seabed over beds that change from shot to shot; and the reflectivity as it should come out."""
    random, x = np.random.default_rng(0), 25.0 * np.arange(SHOTS)
    normal = seabed + 2 * x * np.sin(dip) / 1500
    first = np.hypot(normal, offset * np.cos(dip) / 1500)
    second = np.hypot(2 * normal * np.cos(dip), offset * np.cos(2 * dip) / 1500)
    beds = random.normal(0, 0.015, (SHOTS, NS)) * (np.arange(NS) * DT > first[:, None] + 0.02)
    earth = 0.3 * (delayed(first) + bed * delayed(first + 0.07)) + fft.rfft(beds, 4096)
    ghosts = np.prod([delayed(-depth / 1500) - delayed(depth / 1500) for depth in (SOURCE, CABLE)], axis=0)
    paths = np.hypot(offset, [CABLE - SOURCE, CABLE + SOURCE])
    direct = 900 * (delayed(paths[0] / 1500) / paths[0] - delayed(paths[1] / 1500) / paths[1])
    spectra = ((earth - 0.06 * multiple * delayed(second)) * ghosts + direct) * GUN * delayed(late)
    waves = fft.rfft(random.standard_normal((SHOTS, 4096))) / (1 + (HERTZ / 5) ** 4) * (random.random((SHOTS, 1)) < 0.3)
    samples = fft.irfft(spectra + swell * waves)[:, :NS] + 1e-4 * random.standard_normal((SHOTS, NS))
    picks = 1e3 * normal + random.uniform(0, 25, SHOTS)
    headers = {"shot": np.arange(SHOTS), "offset_m": offset, "source_x_m": x, "receiver_x_m": x - offset}
    return make_gather(samples, DT, wbt_ms=picks, **headers), fft.irfft(earth * ormsby(HERTZ, BAND))[:, :NS]


def likeness(result, wanted):
    below = slice(130, None)  # past the direct wave
    return np.corrcoef(result.samples[:, below].ravel(), wanted[:, below].ravel())[0, 1]


@pytest.mark.parametrize("dip", [0, 0.06])
def test_the_multiple_puts_a_reversed_and_delayed_record_at_sea_level_with_the_seabed_positive(dip):
    gather, wanted = near_traces(dip=dip, late=0.03)
    result = process(gather.with_samples(-gather.samples), f"- designature: {{estimate: seabed, {SHAPE}}}")
    assert likeness(result, wanted) > 0.94
    assert np.median(result["wbt_ms"] - 600 - 2 * result["source_x_m"] * np.sin(dip) / 1.5) == pytest.approx(0, abs=2)


def test_with_no_multiple_the_onset_and_the_tow_depths_give_the_time():
    gather, wanted = near_traces(multiple=False)
    towed = gather.with_headers(source_depth_m=SOURCE, receiver_elevation_m=-CABLE)
    result = process(towed, f"- designature: {{estimate: seabed, {SHAPE}}}")
    assert np.median(result["wbt_ms"]) == pytest.approx(600, abs=5)
    assert np.abs(result.samples[:, 130:].mean(axis=0).argmax() - wanted[:, 130:].mean(axis=0).argmax()) <= 1
    assert "need a static" in run_steps(gather, "- designature: {estimate: seabed}").remarks.warnings[0]
    with pytest.raises(SeisflowError, match="does not stand out"):
        process(gather, "- designature: {estimate: seabed, timing: multiple}")


def test_a_bed_that_follows_the_seabed_is_not_taken_for_the_source():
    gather, wanted = near_traces(bed=0.35)
    result = process(gather, f"- designature: {{estimate: seabed, {SHAPE}}}").samples.mean(axis=0)
    seabed, bed = (np.abs(result[around]).max() for around in (slice(148, 154), slice(166, 171)))
    assert bed / seabed == pytest.approx(np.abs(wanted.mean(0)[166:171]).max() / wanted.mean(0).max(), abs=0.08)


def test_swell_and_reversed_traces_do_not_change_the_filter():
    clean, noisy = near_traces()[0], near_traces(swell=0.1)[0]
    noisy = noisy.with_samples(noisy.samples * np.where(np.arange(SHOTS) % 9, 1, -1)[:, None])
    step = f"- designature: {{estimate: seabed, {SHAPE}}}"
    taps = [run_steps(gather, step).products["designature"].filters[0].samples for gather in (clean, noisy)]
    assert np.corrcoef(taps)[0, 1] > 0.97


def test_the_direct_wave_gives_the_source():
    gather, wanted = near_traces()
    step = f"- designature: {{estimate: direct, source_depth_m: {SOURCE}, cable_depth_m: {CABLE}, {SHAPE}}}"
    assert likeness(process(gather, step), wanted) > 0.95


@pytest.mark.parametrize(("degrees", "words"), [(0, None), (70, "not zero phase"), (175, "negative number")])
def test_the_check_reports_phase_and_polarity_and_changes_nothing(degrees, words):
    gather, wanted = near_traces()
    gather = gather.with_samples(fft.irfft(fft.rfft(wanted, 4096) * np.exp(1j * np.radians(degrees)))[:, :NS])
    outcome = run_steps(gather, "- designature: {estimate: seabed, check_only: true}", stacked=True)
    assert np.array_equal(outcome.gather.samples, gather.samples)
    assert float(outcome.modules["designature"].findings()["Seabed's phase"].split()[0]) == pytest.approx(
        degrees, abs=5
    )
    assert [words in text for text in outcome.remarks.warnings] == [True] * bool(words)


def test_shallow_water_is_warned_of_and_idle_settings_are_refused():
    gather = near_traces(seabed=0.09, offset=150)[0]
    warnings = " ".join(run_steps(gather, "- designature: {estimate: seabed}").remarks.warnings)
    assert all(words in warnings for words in ("degrees", "direct wave overlaps", "wavelet is cut"))
    text = refusal(gather, "- designature: {estimate: direct, timing: peak, earlier_filters: []}")
    assert text.count("has no effect") == 2
