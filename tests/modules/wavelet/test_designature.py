import numpy as np
import pytest
from scipy import fft

from seisflow.kernels.signal.filters import ormsby
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.wavelet.plane_waves import BeyondVertical
from seisflow.modules.wavelet.designature import Designature
from tests.helpers import decibels, make_gather, process, refusal, ricker, run_steps

NS, DT = 1000, 0.002


def gun(times):
    """A pulse and three bubbles, built in time."""
    pulses = [(0, 1, 0.002), (0.11, 0.4, 0.006), (0.215, 0.17, 0.007), (0.315, 0.07, 0.008)]
    late = [(np.maximum(times - start, 0) / width, height) for start, height, width in pulses]
    return sum(height * t**2 * np.exp(-t) * (1 - t / 3) for t, height in late)


def ghosted(times, *delays):
    return ghosted(times, *delays[1:]) - ghosted(times - delays[0], *delays[1:]) if delays else gun(times)


def recorded(arrivals, *delays):
    """Sampled finely, then cut to the band as a recorder would."""
    fine = ghosted(np.arange(8 * NS) * DT / 8 - np.asarray(arrivals)[..., None], *delays)
    return fft.irfft(fft.rfft(fine)[..., : NS // 2 + 1]) / 8


def write_signature(path, *delays, dt=0.0005):
    times = np.arange(round(0.5 / dt)) * dt
    np.savetxt(path, np.c_[times * 1e3, ghosted(times, *delays)], header="time_ms amplitude", comments="")


def shaped(tmp_path, **values):
    write_signature(tmp_path / "gun.txt", 0.008)
    step = {"designature": {"signature": "gun.txt", "cable_depth_m": 7.5, **values}}
    return run_steps(make_gather(recorded(0.8, 0.008, 0.01), DT), [step], tmp_path)


def test_the_wavelet_becomes_zero_phase_at_its_onset_and_loses_its_bubble(tmp_path):
    outcome = shaped(tmp_path)
    trace = outcome.gather.samples[0]
    assert trace.argmax() == 400
    assert decibels(trace[401:700] - trace[399:100:-1], trace) < -30
    assert np.abs(trace[440:]).max() < 0.03 * trace.max()
    assert float(outcome.modules["designature"].findings()["Bubble period"][:-3]) == pytest.approx(115, abs=8)


def test_the_same_spectrum_is_the_same(tmp_path):
    before, after = recorded(0.8, 0.008, 0.01), shaped(tmp_path, spectrum="same").gather.samples[0]
    amplitudes = np.abs(fft.rfft([before, after]))
    assert decibels(amplitudes[1] - amplitudes[0], amplitudes[0]) < -30


def test_a_target_band_gives_that_wavelet(tmp_path):
    trace = shaped(tmp_path, ormsby_hz=[8, 14, 60, 85], white_noise_pct=0.01).gather.samples[0]
    wanted = np.roll(fft.irfft(ormsby(fft.rfftfreq(NS, DT), (8, 14, 60, 85))), 400)
    assert np.corrcoef(trace, wanted)[0, 1] > 0.99


def test_minimum_phase_has_nothing_before_the_onset(tmp_path):
    trace = shaped(tmp_path, phase="minimum").gather.samples[0]
    assert decibels(trace[:398], trace) < -25
    assert decibels(trace[398:420], trace) > -0.2


def test_a_fuzzy_ghost_rings_less_where_the_cable_strayed(tmp_path):
    write_signature(tmp_path / "gun.txt")
    strayed = make_gather(recorded(0.8, 0.0135), DT)
    values = {"signature": "gun.txt", "cable_depth_m": 9, "ormsby_hz": [5, 10, 120, 160], "white_noise_pct": 0.1}
    sharp, fuzzy = (
        process(strayed, [{"designature": values | {"cable_depth_spread_m": spread}}], tmp_path).samples[0]
        for spread in (0, 1)
    )
    assert decibels(fuzzy[425:], fuzzy) < decibels(sharp[425:], sharp) - 4


def shot_with_ghost(depth):
    """A reflection from 600 m in water, whose ghost comes from the mirror image of one end."""
    offsets = 50 + 6.25 * np.arange(240)
    direct, mirrored = (np.hypot(offsets, 1200 + side * depth) / 1500 for side in (-1, 1))
    return make_gather(recorded(direct) - recorded(mirrored), DT, offset_m=offsets, shot=1), direct


def test_signatures_by_angle_give_one_wavelet_at_every_offset(tmp_path):
    shot, arrivals = shot_with_ghost(6)
    files = {angle: f"{angle}.txt" for angle in range(0, 70, 10)}
    for angle, name in files.items():
        write_signature(tmp_path / name, 0.008 * np.cos(np.radians(angle)))
    frequencies, band = fft.rfftfreq(NS, DT), [8, 14, 70, 95]
    wanted = fft.irfft(ormsby(frequencies, band) * np.exp(-2j * np.pi * frequencies * arrivals[:, None]))
    errors = []
    for values in ({"signature": "0.txt"}, {"signature_by_angle": files}):
        result = process(
            shot, [{"designature": values | {"ormsby_hz": band, "white_noise_pct": 0.1}}], tmp_path
        ).samples
        scale = np.vdot(wanted[20:40], result[20:40]) / np.vdot(wanted[20:40], wanted[20:40])
        errors.append(decibels((result / scale - wanted)[170:210], wanted[170:210]))
    assert errors[1] < min(-18, errors[0] - 8)


def test_deghosting_by_angle_leaves_the_arrival_without_its_ghost():
    shot, arrivals = shot_with_ghost(12)
    result = process(shot, "- deghost: {method: angle, cable_depth_m: 12, max_gain_db: 24}").samples
    assert decibels((result - recorded(arrivals))[30:210], recorded(arrivals)[30:210]) < -11


def test_idle_and_impossible_settings_are_refused(tmp_path):
    write_signature(tmp_path / "gun.txt")
    steps = "- designature: {signature: gun.txt, cable_depth_spread_m: 1, ormsby_hz: [5, 10, 200, 300]}\n- designature"
    text = refusal(make_gather(recorded(0.8), DT), steps, tmp_path)
    assert all(words in text for words in ("above Nyquist", "no effect without cable_depth_m", "signature: needed"))


def test_an_aliased_split_spread_and_a_lone_trace_are_deghosted_too():
    offsets = np.r_[25.0 * np.arange(-48, 48), 0]
    direct, mirrored = (ricker(np.hypot(offsets, 1200 + side * 10) / 1500, NS, DT) for side in (-1, 1))
    shots = make_gather(direct - 0.95 * mirrored, DT, offset_m=offsets, shot=np.r_[np.ones(96), 2])
    result = process(shots, "- deghost: {method: angle, cable_depth_m: 10, surface_reflection: 0.95}").samples
    assert decibels((result - direct)[:96], direct[:96]) < -10
    assert decibels(result[96] - direct[96], direct[96]) < -15


def test_the_phase_of_an_earlier_filter_is_removed_with_the_signatures(tmp_path):
    write_signature(tmp_path / "gun.txt", 0.008)
    gather, steps = make_gather(recorded(0.8, 0.008), DT), "- bandpass: {low_hz: 10, phase: minimum}\n- designature: "
    traces = (
        process(gather, steps + settings, tmp_path).samples[0]
        for settings in ("gun.txt", "{signature: gun.txt, earlier_filters: []}")
    )
    allowed, ignored = (decibels(trace[401:700] - trace[399:100:-1], trace) for trace in traces)
    assert allowed < -30 < -10 < ignored


@pytest.mark.parametrize("depths", ["data", "headers"])
def test_a_slanted_cable_is_deghosted_to_sea_level(depths):
    offsets, cable = 50 + 6.25 * np.arange(120), np.linspace(10, 18, 120)
    paths = [(np.hypot(offsets, 1200 + a * 7 + b * cable), a * b) for a in (-1, 1) for b in (-1, 1)]
    samples = sum(
        sign * 0.95 ** (number.bit_count()) * recorded(path / 1500) for number, (path, sign) in enumerate(paths)
    )
    stated = {"source_depth_m": 7, "receiver_elevation_m": -cable} if depths == "headers" else {}
    shot = make_gather(samples, DT, offset_m=offsets, shot=1, wbt_ms=800, **stated)
    outcome = run_steps(shot, f"- deghost: {{method: angle, depths: {depths}, surface_reflection: 0.95}}")
    band = ormsby(fft.rfftfreq(NS, DT), (10, 20, 100, 130))
    result, wanted = fft.irfft(fft.rfft([outcome.gather.samples, recorded(np.hypot(offsets, 1200) / 1500)]) * band)
    assert decibels((result - wanted)[15:105], wanted[15:105]) < -10
    if depths == "data":
        found = outcome.products["deghost"]
        assert found.ghosts[0].delay * 750 == pytest.approx(7, abs=0.3)
        assert found.cable_depths == pytest.approx(np.interp(found.offsets, offsets, cable), abs=0.5)


def test_a_line_is_designed_once_and_its_tasks_share_the_gains_by_angle(tmp_path, monkeypatch):
    calls = []
    for owner, name in ((Designature, "design"), (BeyondVertical, "gains"), (TaupTransform, "__init__")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, name=name, f=original: calls.append(name) or f(*given))
    write_signature(tmp_path / "down.txt", 0.008)
    write_signature(tmp_path / "out.txt", 0.004)
    noise = np.random.default_rng(0).standard_normal((160, 300))
    shots = make_gather(noise, DT, shot=np.arange(160) // 10, offset_m=100 + 11.5 * (np.arange(160) % 10))
    run_steps(shots, [{"designature": {"signature_by_angle": {0: "down.txt", 60: "out.txt"}}}], tmp_path)
    assert sorted(calls) == ["__init__", "design", "gains"]
