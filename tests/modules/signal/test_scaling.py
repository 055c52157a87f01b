import numpy as np
import pytest

from seisflow.engine.plan import make_plan
from seisflow.flow.loader import load_flow
from tests.helpers import decibels, make_gather, process, refusal, ricker, run_steps

TIMES = np.arange(751) * 0.004


def decaying_noise(traces=20):
    return np.random.default_rng(0).standard_normal((traces, len(TIMES))) * 10 ** (-TIMES / 2)


def test_t_squared_cancels_a_decay_with_the_square_of_time():
    out = process(make_gather(1 / np.maximum(TIMES, 0.004) ** 2), "- gain: {t_power: 2}")
    np.testing.assert_allclose(out.samples[0, 1:], 1, rtol=1e-5)


def test_exponential_gain_starts_at_each_traces_seabed():
    gather = make_gather(np.ones((2, 751)), wbt_ms=[200, 1000])
    gained = 20 * np.log10(process(gather, "- gain: {db_per_s: 12, time_from: seabed}").samples)
    np.testing.assert_allclose(gained[:, [25, 250, 500]], [[0, 9.6, 21.6], [0, 0, 12]], atol=1e-3)


def test_a_gain_table_is_in_decibels_and_end_ms_holds_the_power():
    steps = "- gain: {t_power: 1, end_ms: 2000, scale: -1, gain_db: {by: offset_m, values: {0: 0, 1000: 20}}}"
    out = process(make_gather(np.ones((2, 751)), offset_m=[0, 1000]), steps)
    np.testing.assert_allclose(out.samples[:, [250, 750]], [[-1, -2], [-10, -20]], rtol=1e-5)


def test_undo_follows_the_samples_through_resampling_statics_and_a_new_seabed():
    arrivals = np.array([[0.4, 1.5], [0.6, 2.1]])
    gather = make_gather(
        ricker(arrivals, 1501, 0.002).sum(axis=1), 0.002, wbt_ms=[300, 500], static_ms=7, channel=[1, 2]
    )
    steps = """
- gain: {t_power: 2, db_per_s: 6, time_from: seabed, id: first}
- resample: 4
- static: {by: channel, values: {1: -50, 2: 33}}
- set_header: {wbt_ms: 100}
- undo: first
"""
    out = process(gather, steps)
    expected = ricker(arrivals + np.c_[[-0.05, 0.033]], 751).sum(axis=1)
    assert decibels(out.samples - expected, expected) < -55
    assert set(out.headers) == set(gather.headers)


def test_undo_does_not_blow_up_what_a_filter_smeared_to_time_zero():
    gather = make_gather(ricker([0.15], 751))
    out = process(gather, "- gain: {t_power: 2}\n- bandpass: {low_hz: 4}\n- undo: gain")
    assert np.abs(out.samples[0, :10]).max() < 0.05


@pytest.mark.parametrize("step", ["agc: {id: it}", "balance: {id: it}", "gain: {t_power: 2, id: it}"])
def test_undo_gives_back_every_sample(step):
    samples = decaying_noise()
    samples[3], samples[4, :200] = 0, 0
    out = process(make_gather(samples), f"- {step}\n- undo: it")
    np.testing.assert_allclose(out.samples, samples, rtol=1e-5)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("- gain: {t_power: 2}\n- undo: gain\n- undo: gain", "already been undone"),
        ("- gain: {t_power: 2}\n- stack\n- undo: gain", "stacked since"),
        ("- agc\n- static: 10\n- undo: agc", "has moved them"),
        ("- static: 10\n- undo: static", "makes no gain"),
        ("- gain: {db_per_s: 200}", "the limit is 300 dB"),
        ("- gain", "give t_power"),
        ("- balance: {method: section, target_mean: 1, window_ms: 100}", "no effect"),
    ],
)
def test_meaningless_scaling_is_refused(steps, cause):
    assert cause in refusal(make_gather(decaying_noise(), cdp=1, offset_m=100), steps, nmo=True)


def test_a_branch_may_undo_what_the_main_line_undoes_later():
    samples = decaying_noise()
    out = process(make_gather(samples), "- agc\n- branch:\n    - undo: agc\n- undo: agc")
    np.testing.assert_allclose(out.samples, samples, rtol=1e-5)


def test_agc_gives_unit_rms_right_up_to_a_mute():
    samples = decaying_noise(200)
    samples[:, :200] = 0
    out = process(make_gather(samples), "- agc: 200").samples
    assert not out[:, :200].any()
    for part in (out[:, 200:210], out[:, 400:450], out[:, -20:]):
        assert part.std() == pytest.approx(1, abs=0.08)


def test_two_windows_leave_no_shadow_beside_a_strong_event_and_keep_it_bright():
    samples = np.tile([1.0, -1.0], 500)
    samples[495:505] *= 100
    out = np.abs(
        process(
            make_gather(samples), "- balance: {window_ms: [1200, 400], equalisation_pct: 100, target_mean: 1}"
        ).samples[0]
    )
    assert out[600] == pytest.approx(1)  # inside the long window's shadow, outside the short one's
    assert out[500] == pytest.approx(100 / (1 + 990 / 301), rel=1e-3)


def test_equalisation_mixes_the_amplitude_models_and_full_mix_back_changes_nothing():
    gather = make_gather(np.repeat([3.0, 1.0], 500))
    out = process(gather, "- balance: {window_ms: [1200, 400], equalisation_pct: 80, target_mean: 1}").samples[0]
    np.testing.assert_allclose(out[[100, 900]], [3 / (0.8 * 3 + 0.2 * 2), 1 / (0.8 + 0.2 * 2)], rtol=1e-5)
    np.testing.assert_allclose(process(gather, "- balance: {mix_back_pct: 100}").samples, gather.samples, rtol=1e-6)


def test_one_scalar_brings_the_live_samples_to_the_target_mean():
    samples = decaying_noise() * np.arange(20)[:, None]
    outcome = run_steps(make_gather(samples), "- balance: {method: section, target_mean: 1000}")
    scalar = 1000 / np.abs(samples[1:]).mean()
    np.testing.assert_allclose(outcome.gather.samples, samples * scalar, rtol=1e-5)
    assert float(outcome.modules["balance"].findings()["Scalar"]) == pytest.approx(scalar, rel=1e-4)


def test_a_negative_scale_reverses_the_stated_polarity_until_it_is_undone(project):
    flow = project.flow("- gain: {scale: -1}\n- undo: gain", "about: {polarity: seg_positive}\ninput: line.sgy")
    stated = [step.after.facts["polarity"] for step in make_plan(load_flow(flow)).steps.values()]
    assert stated == ["seg_negative", "seg_positive"]
