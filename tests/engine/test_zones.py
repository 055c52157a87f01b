"""Live zones through the engine: fold is right whatever has filtered or shifted a mute."""

import numpy as np
import pytest

from seisflow.core.zones import Zones
from seisflow.modules import registry
from seisflow.plugin import TraceModule
from tests.helpers import make_gather, process, ricker

OFFSETS = 100 + 50.0 * np.arange(60)
MUTE = "- mute: {outer_ms: {by: offset_m, values: {500: 0, 550: 900, 3100: 2400}}}\n"
BANDPASS = "- bandpass: {butterworth: [3, 18, 90, 72]}\n"
STACK = "- nmo: 1600\n- stack"


def cdp():
    hiss = 1e-3 * np.random.default_rng(0).standard_normal((60, 750))
    return make_gather(ricker(np.hypot(0.6, OFFSETS / 1600), 750) + hiss, cdp=1, offset_m=OFFSETS)


def height(stack):
    return np.abs(stack.samples[0, np.abs(stack.times - 0.6) < 0.009]).max()


@pytest.fixture
def plug_in(monkeypatch):
    def install(change):
        class Theirs(TraceModule):
            name = "theirs"

            def apply(self, traces):
                return traces.with_samples(change(traces))

        usual = registry.find
        monkeypatch.setattr(registry, "find", lambda name: Theirs if name == "theirs" else usual(name))

    return install


@pytest.mark.parametrize(
    "step", [BANDPASS, "- static: 1\n", "- resample: 2\n", BANDPASS + "- sort: cdp\n- agc: {id: a}\n- undo: a\n"]
)
def test_an_event_stacks_to_its_height_after_a_mute_and_a_filter(step):
    assert height(process(cdp(), MUTE + step + STACK)) == pytest.approx(1, abs=0.05)


def test_a_mute_or_a_delay_in_the_input_is_found_from_its_zeros():
    muted = process(cdp(), MUTE)
    assert height(process(muted, BANDPASS + STACK)) == pytest.approx(1, abs=0.05)


def test_a_window_muted_inside_the_traces_counts_in_no_fold_after_a_filter():
    window = "- mute: {inner_ms: 500, inner_end_ms: 700, inner_offset_m: 2800}\n"
    flat = make_gather(ricker(np.full(60, 0.6), 750), cdp=1, offset_m=OFFSETS)
    flat = flat.with_samples(flat.samples + 1e-3 * np.random.default_rng(0).standard_normal((60, 750)))
    assert height(process(flat, window + BANDPASS + "- static: 1\n- stack", nmo=True)) == pytest.approx(1, abs=0.05)


def test_a_modelled_spike_keeps_its_whole_impulse_response_and_counts_once_in_the_fold():
    spike = np.zeros((4, 200))
    spike[0, 100], spike[1:, 150] = 1, 1
    assert process(make_gather(spike), "- bandpass: {high_hz: 40}").samples[0, [95, 105]].all()
    assert process(make_gather(spike, cdp=1), "- stack", nmo=True).samples[0, 100] == 0.25


@pytest.mark.parametrize("left", [slice(192, 200), slice(199, 200), slice(170, 178)])
def test_a_trace_that_came_with_little_left_by_its_mute_is_not_in_the_fold_above(left):
    samples = np.ones((2, 200))
    samples[1] = 0
    samples[1, left] = 1
    np.testing.assert_allclose(process(make_gather(samples, cdp=1), "- stack", nmo=True).samples[0], 1)


def test_chance_zeros_of_integer_samples_are_no_mute():
    samples = np.rint(0.6 * np.random.default_rng(0).standard_normal((20, 2000)))
    zones = Zones.from_zeros(samples, 0.004)
    assert not zones.holes.any()
    assert (zones.start_ms < 100).all()


def test_inverse_nmo_puts_the_zone_back():
    muted = process(cdp(), MUTE)
    back = process(cdp(), MUTE + "- nmo: 1600\n- nmo: {velocity: 1600, inverse: true}")
    np.testing.assert_allclose(back.zones.start_ms[9:], muted.zones.start_ms[9:], atol=8.1)


def test_a_plug_in_filter_keeps_the_mute(plug_in):
    plug_in(lambda traces: np.fft.irfft(np.fft.rfft(traces.samples) * np.linspace(1, 0.9, 376), 750))
    assert height(process(cdp(), MUTE + "- theirs\n" + STACK)) == pytest.approx(1, abs=0.05)


def test_a_plug_in_mute_counts_in_the_fold(plug_in):
    plug_in(lambda traces: traces.samples * ((traces.times > 2.5) | (traces.offsets[:, None] <= 500)))
    assert height(process(cdp(), "- theirs\n" + BANDPASS + STACK)) == pytest.approx(1, abs=0.05)


def test_a_plug_in_may_move_samples_into_a_mute(plug_in):
    plug_in(lambda traces: np.roll(traces.samples, -100, axis=1))
    muted = process(cdp(), "- mute: 500")
    np.testing.assert_array_equal(process(cdp(), "- mute: 500\n- theirs").samples, np.roll(muted.samples, -100, axis=1))


def test_an_event_stacks_to_its_height_after_a_mute_and_a_designature(tmp_path):
    rows = np.c_[np.arange(-40, 360, 2), ricker(0.04, 200, 0.002, 40)]
    np.savetxt(tmp_path / "pulse.txt", rows, header="time_ms amplitude", comments="")
    whole, muted = (process(cdp(), f"{mute}- designature: pulse.txt\n{STACK}", tmp_path) for mute in ("", MUTE))
    assert height(muted) == pytest.approx(height(whole), abs=0.05)
    assert height(muted) == pytest.approx(1, abs=0.12)


def test_an_event_that_only_the_later_recording_delay_reaches_stacks_to_its_height():
    gather, later = cdp(), np.arange(60)[:, None] % 2 == 1
    recorded = np.where(later, gather.times >= 0.3, gather.times < 0.45)
    assert height(process(gather.with_samples(gather.samples * recorded), BANDPASS + STACK)) == pytest.approx(
        1, abs=0.05
    )
