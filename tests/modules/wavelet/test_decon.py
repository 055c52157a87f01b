import numpy as np
import pytest
from scipy import fft, linalg, signal

from tests.helpers import decibels, make_gather, process, refusal, ricker, run_steps

RANDOM = np.random.default_rng(0)
SPIKES = RANDOM.standard_normal((12, 2000)) * (RANDOM.random((12, 2000)) < 0.1)
RINGING = signal.lfilter([1], np.r_[1, np.zeros(24), 0.6], SPIKES)


def test_spiking_deconvolution_undoes_a_minimum_phase_wavelet():
    traces = make_gather(signal.lfilter([1], [1, -1.2, 0.6], SPIKES))
    assert decibels(process(traces, "- decon: {gap_ms: 4, operator_ms: 40}").samples - SPIKES, SPIKES) < -18


def test_a_gap_removes_reverberation_and_averaging_shots_does_it_better():
    gather = make_gather(RINGING, shot=1)
    alone, together = (
        decibels(
            process(gather, [{"decon": {"gap_ms": 48, "operator_ms": 120, "window_traces": n}}]).samples - SPIKES,
            SPIKES,
        )
        for n in (1, 11)
    )
    assert together < alone - 5 < -20


def test_the_filter_solves_the_normal_equations():
    trace = RINGING[0] + 0.01 * RANDOM.standard_normal(2000)  # runs of zeros would be a mute
    lags = np.correlate(trace, trace, "full")[len(trace) - 1 :]
    taps = linalg.solve_toeplitz(np.r_[1.01 * lags[0], lags[1:30]], lags[10:40])
    wanted = signal.lfilter(np.r_[1, np.zeros(9), -taps], 1, trace)
    result = process(make_gather(trace), "- decon: {gap_ms: 40, operator_ms: 120, white_noise_pct: 1}").samples[0]
    assert decibels(result - wanted, wanted) < -40


def test_gates_hang_from_the_seabed_and_deep_water_is_left_alone():
    samples = RINGING[:2].copy()
    samples[:, :400] += 20 * np.sin(np.arange(400))  # would swamp a design that included it
    gather = make_gather(samples, wbt_ms=[1700, 2500])
    step = {"gap_ms": 48, "operator_ms": 120, "time_from": "seabed", "design_ms": [0, 6000], "start_ms": 100}
    result = process(gather, [{"decon": step | {"max_wbt_ms": 2000}}]).samples
    assert np.array_equal(result[0, :450], gather.samples[0, :450])
    assert decibels((result - SPIKES[:2])[0, 480:], SPIKES[0, 480:]) < -12
    assert np.array_equal(result[1], gather.samples[1])


def absorbed(times, seabed, q=150, ns=1500, dt=0.002):
    """Kjartansson's exact constant-Q waves, with 30 Hz on time."""
    frequencies, gamma = np.maximum(fft.rfftfreq(ns, dt), 1e-9), np.arctan(1 / q) / np.pi
    delay = 2 * np.pi * frequencies * (frequencies / 30) ** -gamma * (1j + np.tan(np.pi * gamma / 2))
    start = fft.rfft(ricker(seabed, ns, dt, 30))
    return fft.irfft(sum(start * np.exp(-delay * (time - seabed)) for time in times), ns)


TIMES = np.array([0.6, 1.2, 1.8, 2.4])
LOSSY = make_gather(absorbed(TIMES, 0.5), 0.002, wbt_ms=500)
TRUE = ricker(TIMES, 1500, 0.002, 30).sum(axis=0)


def compensated(**values):
    return process(LOSSY, [{"q_compensation": {"q": 150, **values}}]).samples[0]


def test_q_of_150_is_undone_in_phase_and_amplitude():
    assert decibels(LOSSY.samples - TRUE, TRUE) > -7
    assert decibels(compensated(max_gain_db=40, reference_hz=30) - TRUE, TRUE) < -30


def test_the_gain_stops_at_its_limit():
    before, after = (
        np.abs(fft.rfft(trace[1100:1300] * np.hanning(200)))
        for trace in (LOSSY.samples[0], compensated(max_gain_db=10))
    )
    gain = 20 * np.log10(after / before)[[4, 20, 28]]  # 10, 50 and 70 Hz, after 1.9 s in the rock
    assert gain == pytest.approx([8.686 * np.pi * 10 * 1.9 / 150, 10, 10], abs=0.5)


def test_phase_alone_makes_the_wavelet_symmetric_and_keeps_its_energy():
    trace = compensated(correct="phase", reference_hz=30)
    assert decibels(trace[1201:1260] - trace[1199:1140:-1], trace[1140:1260]) < -25
    assert abs(decibels(trace, LOSSY.samples)) < 0.1
    assert "no effect" in refusal(LOSSY, "- q_compensation: {q: 150, correct: phase, max_gain_db: 9}")


def test_the_seabed_reflection_has_met_no_absorption_at_any_offset():
    offsets = np.array([0, 1500, 3000])
    shot = make_gather(ricker(np.hypot(1, offsets / 1500), 750), offset_m=offsets, wbt_ms=1000)
    assert decibels(process(shot, "- q_compensation: 100").samples - shot.samples, shot.samples) < -30


def test_a_design_window_that_the_record_cuts_short_is_not_used():
    gather = make_gather(RINGING[:1], wbt_ms=7800)
    outcome = run_steps(gather, "- decon: {gap_ms: 24, operator_ms: 200, time_from: seabed, design_ms: [100, 3000]}")
    assert np.array_equal(outcome.gather.samples, gather.samples)
    assert "ends too soon" in outcome.remarks.warnings[0]


def test_deep_noise_is_not_raised_on_traces_without_gain():
    random, times = np.random.default_rng(1), np.arange(1500) * 0.004
    reflections = signal.lfilter(*signal.butter(3, [15, 45], "band", fs=250), random.standard_normal((8, 1500)))
    gather = make_gather(reflections * (times > 0.3) / (times + 0.1) ** 3 + 0.002 * random.standard_normal((8, 1500)))
    result = process(gather, "- decon: {gap_ms: 16, operator_ms: 200, white_noise_pct: 0.01}").samples
    assert decibels(result[:, 1200:], gather.samples[:, 1200:]) < 2


def test_a_trace_muted_to_less_than_the_operator_is_left_alone():
    gather = make_gather((RINGING[:1] + 0.01) * (np.arange(2000) > 1960))
    outcome = run_steps(gather, "- decon: {gap_ms: 24, operator_ms: 200}")
    assert np.array_equal(outcome.gather.samples, gather.samples)
    assert "muted" in outcome.remarks.warnings[0]
