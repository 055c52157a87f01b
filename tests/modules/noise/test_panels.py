import numpy as np
import pytest

from seisflow.modules.noise import _panels
from tests.helpers import decibels, make_gather, process, refusal, ricker

STEPS = ["fx_decon: {", "fk_filter: {dip_ms_per_trace: [-4, 4], ", "dip_filter: {dip_ms_per_trace: [-4, 4], "]


def event(time, dip_ms, count=96):
    return ricker(time + dip_ms / 1e3 * (np.arange(count) - count / 2), 400)


def noise(count=96):
    return 0.15 * np.random.default_rng(0).standard_normal((count, 400))


def filtered(samples, step, cdp=None):
    cdp = np.arange(len(samples)) if cdp is None else cdp
    return process(make_gather(samples, cdp=cdp), f"- {step}", stacked=True).samples


@pytest.mark.parametrize("step", ["fx_decon", "dip_filter: [-8, 8]"])
def test_crossing_events_keep_their_amplitude_and_random_noise_falls(step):
    events = event(0.6, 3) + event(0.6, -5) + event(1.2, 0)
    assert decibels(filtered(events, step) - events, events) < -20
    assert decibels(filtered(events + noise(), step) - events, noise()) < -6


def test_interleaving_removes_noise_that_adjacent_traces_share():
    shared = np.repeat(noise(48), 2, axis=0)
    plain, split = (decibels(filtered(shared, f"fx_decon: {{interleave: {n}}}"), shared) for n in (1, 2))
    assert split < plain - 2


@pytest.mark.parametrize("step", ["fk_filter: {dip_ms_per_trace: [-1, 4]}", "dip_filter: [-1, 4]"])
def test_a_dip_outside_the_limits_goes_and_its_opposite_stays(step):
    kept = event(0.5, 3)
    assert decibels((filtered(kept + event(1.1, -3), step) - kept)[12:-12], kept) < -15


def test_a_velocity_fan_takes_its_spacing_from_the_offsets():
    fast, slow = event(0.4, 12.5 / 3), event(1.0, 12.5 / 1.45)
    out = process(make_gather(fast + slow, shot=1, offset_m=100 + 12.5 * np.arange(96)), "- fk_filter: 1500").samples
    assert decibels((out - fast)[12:-12], fast) < -20


@pytest.mark.parametrize("step", STEPS)
def test_dead_and_missing_traces_and_mutes_do_no_harm(step):
    events, present = event(0.8, 2) + 1e-3 * noise(), np.arange(96) != 60
    events[30], events[:, :50] = 0, 0
    out = filtered(events[present], step + "}", np.flatnonzero(present))
    assert decibels(out - events[present], events) < -18
    assert not out[30].any()
    assert not out[:, :50].any()
    np.testing.assert_array_equal(filtered(events[:1], step + "}"), events[:1].astype(np.float32))


@pytest.mark.parametrize("step", STEPS)
def test_runs_join_without_a_seam(step, monkeypatch):
    samples = noise(900) + event(0.8, 0.5, 900)
    whole = filtered(samples, step + "}")
    monkeypatch.setattr(_panels, "_RUN_SAMPLES", 1)
    assert decibels(filtered(samples, step + "}") - whole + 1e-12, whole) < (-35 if "fk" in step else -90)


def test_mix_back_follows_its_table():
    out = filtered(noise(), "fx_decon: {mix_back_pct: {by: time_ms, values: {400: 100, 404: 25}}}")
    np.testing.assert_allclose(out[:, :100], noise()[:, :100], atol=1e-6)
    np.testing.assert_allclose(
        out[:, 101:], (0.25 * noise() + 0.75 * filtered(noise(), "fx_decon"))[:, 101:], atol=1e-6
    )


def test_offset_planes_are_coherent_where_shots_are_not():
    events = np.stack([event(0.3 + 0.1 * channel, 1) for channel in range(10)], axis=1)
    gather = make_gather(events, shot=np.arange(96)[:, None], channel=np.arange(10))
    out = process(gather, "- fx_decon: {gather: offset}")
    assert decibels(out.samples - gather.samples, events) < -25


def test_a_velocity_needs_a_trace_spacing():
    assert "trace_spacing_m: is needed" in refusal(make_gather(noise(), cdp=1), "- fk_filter: 1500", stacked=True)


@pytest.mark.parametrize("step", STEPS)
def test_a_flat_event_keeps_its_amplitude_up_to_the_edge_of_a_mute(step):
    events = event(0.4, 0, 48) + event(1.2, 0, 48) + 1e-3 * noise(48)
    events[30:, :200] = 0
    gather = make_gather(events, cdp=1, offset_m=100 + 25.0 * np.arange(48))
    assert process(gather, f"- {step}}}", nmo=True).samples[24:30, 100] == pytest.approx(1, abs=0.05)


def test_prediction_on_a_raw_shot_takes_noise_and_spares_the_curved_events():
    offsets = 100 + 25.0 * np.arange(48)
    events = sum(ricker(np.hypot(time, offsets / 1500), 400) / time for time in (0.15, 0.4))
    for samples, left in ((events, -35), (events + 0.1 * noise(48), decibels(0.1 * noise(48), events) - 2)):
        out = process(make_gather(samples, shot=1, offset_m=offsets), "- fx_decon").samples
        assert decibels(out - events, events) < left


def test_the_dip_filter_keeps_the_amplitude_beside_dead_traces():
    flat, live = event(0.6, 0, 12), ~np.isin(np.arange(12), (2, 6, 7))
    whole, holed = (filtered(samples, "dip_filter: [-8, 8]")[live, 150] for samples in (flat, flat * live[:, None]))
    np.testing.assert_allclose(holed, whole, atol=0.05)
