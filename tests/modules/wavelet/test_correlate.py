import numpy as np
import pytest
from scipy import signal

from tests.helpers import decibels, make_gather, process, refusal

DT, NS = 5e-5, 1600
TIMES = np.arange(400) * DT


def echoes(pulse):
    samples = np.zeros(NS)
    samples[500:900] += 0.6 * pulse
    samples[560:960] -= 0.2 * pulse
    return make_gather(samples + 1e-4 * np.random.default_rng(0).standard_normal(NS), DT)


@pytest.mark.parametrize(("start", "end"), [(2000, 7000), (7000, 2000)])
def test_overlapping_echoes_of_a_sweep_become_peaks_of_their_own_height_and_time(start, end):
    pulse = signal.chirp(TIMES, start, 0.02, end, phi=-90) * signal.windows.tukey(400, 0.2)
    sweep = {"low_hz": start, "high_hz": end, "length_ms": 20, "taper_ms": 2}
    trace = process(echoes(pulse), [{"correlate": {"sweep": sweep}}]).samples[0]
    assert trace.argmax() == 500
    assert trace[[500, 560]] == pytest.approx([0.6, -0.2], abs=0.01)
    assert decibels(trace[501:520] - trace[499:480:-1], trace[480:520]) < -30


def test_a_pulse_from_a_file_keeps_its_time_zero_and_deconvolution_sharpens_it(tmp_path):
    fine = np.arange(1600) * DT / 4
    pulse = signal.chirp(fine, 2000, 0.02, 7000) * signal.windows.blackmanharris(1600)
    np.savetxt(tmp_path / "pulse.txt", np.c_[fine * 1e3 - 1, 50 * pulse], header="time_ms volts", comments="")
    matched, flat = (
        process(echoes(pulse[::4]), f"- correlate: {step}", tmp_path).samples[0]
        for step in ("pulse.txt", "{sweep: pulse.txt, method: deconvolve}")
    )
    assert matched.argmax() == flat.argmax() == 520
    assert flat[520] == pytest.approx(0.6, abs=0.01)
    assert decibels(flat, matched) < -2


def test_a_sweep_that_the_record_cannot_hold_is_refused():
    steps = "- correlate: {sweep: {low_hz: 2000, high_hz: %d, length_ms: 100}}"
    assert "longer than the record" in refusal(echoes(TIMES), steps % 7000)
    assert "stay below 10000 Hz" in refusal(echoes(TIMES), steps % 12000)
