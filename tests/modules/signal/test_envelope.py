import numpy as np

from tests.helpers import make_gather, process, refusal, run_steps

TIMES = np.arange(600) * 50e-6


def pulse(at, phase=0.0):
    shape = np.exp(-(((TIMES - at) / 1e-3) ** 2))
    return shape, shape * np.cos(2 * np.pi * 4000 * (TIMES - at) + phase)


def test_a_pulse_has_one_envelope_whatever_its_phase():
    shape, traces = pulse(0.012, np.arange(7)[:, None])
    np.testing.assert_allclose(process(make_gather(traces, 50e-6), "- envelope").samples, [shape] * 7, atol=1e-4)


def test_a_pulse_cut_by_the_end_of_the_trace_does_not_appear_at_its_start():
    assert process(make_gather(pulse(TIMES[-1])[1] + 1e-9, 50e-6), "- envelope").samples[0, :100].max() < 2e-3


def test_an_envelope_is_not_taken_twice_and_has_no_polarity():
    line = make_gather(pulse(0.012)[1], 50e-6)
    twice = run_steps(line, "- envelope\n- envelope")
    np.testing.assert_array_equal(twice.gather.samples, process(line, "- envelope").samples)
    assert "envelopes already" in twice.remarks.notices[0]
    assert "no polarity" in refusal(line, "- envelope\n- write: {path: a.sgy, polarity: seg_negative}")
