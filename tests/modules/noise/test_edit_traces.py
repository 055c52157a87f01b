import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.formats.text.trace_edits import TraceEdit, read_edits
from seisflow.kernels.noise.bad_traces import Fault, bad_channels
from tests.helpers import process, refusal, run_steps
from tests.modules.noise.lines import NS, as_line, primaries, swell


def hiss(*shape):
    return np.random.default_rng(5).standard_normal((*shape, NS))


def at_sea():
    samples = primaries() * np.random.default_rng(2).lognormal(0, 0.1, (24, 1))
    samples[:, 0] *= 4  # as a near trace may be
    samples[7, 7, 300] = 100
    return samples + swell(samples.shape, 0.3)


def faulty():
    samples = at_sea()
    samples[:, 3] = 3e-3 * hiss(40)
    samples[:, [10, 11, 23]] *= -1
    samples[:14, 6] *= -1
    samples[22:, 17] += 0.5 * hiss(18)
    samples[30] *= 0.1
    samples[5] = np.roll(samples[5], 20, axis=1)
    return samples


def found(samples, step="edit_traces"):
    return set(run_steps(as_line(samples), f"- {step}").products["edit_traces"].found)


def test_swell_spikes_and_a_loud_near_trace_are_no_faults():
    assert not found(at_sea())
    assert not found(at_sea()[:1])


def test_each_fault_is_found_on_just_the_shots_that_have_it():
    assert found(faulty()) == {
        TraceEdit(None, (4, 4), "kill", "dead"),
        *(TraceEdit(None, (channel, channel), "flip", "reversed") for channel in (11, 12, 24)),
        TraceEdit((101, 114), (7, 7), "flip", "reversed"),
        TraceEdit((123, 140), (18, 18), "kill", "noisy"),
        TraceEdit((131, 131), None, "kill", "misfire"),
        TraceEdit((106, 106), None, "kill", "mistimed"),
    }
    chosen = found(faulty(), "edit_traces: {find: [reversed], reversed: kill}")
    assert {(edit.action, edit.reason) for edit in chosen} == {("kill", "reversed")}


def test_a_sample_of_shots_shows_the_bad_channels():
    faults = bad_channels(faulty()[::8].astype(np.float32), period=10)
    expected = {3: Fault.DEAD, 10: Fault.REVERSED, 11: Fault.REVERSED, 23: Fault.REVERSED}
    assert {channel: fault for channel, fault in enumerate(faults) if fault} == expected


def test_one_channel_is_judged_from_shot_to_shot():
    samples = at_sea()[:, 2:3]
    samples[9] *= 0.2
    samples[20] += 3 * hiss()
    assert {edit.shots for edit in found(samples)} == {(110, 110), (121, 121)}


def test_edits_are_applied_named_and_mapped_and_the_users_list_has_the_last_word(tmp_path):
    (tmp_path / "log.csv").write_text("shot,channel,action\n,18,keep\n102,1-2,kill\n900,,kill\n")
    outcome = run_steps(as_line(faulty()), "- edit_traces: log.csv", tmp_path)
    samples, dead = outcome.gather.samples.reshape(40, 24, NS), (outcome.gather["trace_id"] == 2).reshape(40, 24)
    np.testing.assert_allclose(samples[0, 10], at_sea()[0, 10], atol=1e-6)
    assert np.flatnonzero(dead[1]).tolist() == [0, 1, 3]
    assert not dead[35, 17]
    assert not samples[dead].any()
    module = outcome.modules["edit_traces"]
    assert module.findings()["Killed"].startswith("channel 4 (dead); shot 106 (mistimed)")
    np.testing.assert_array_equal(module.figures()[0].values == 2, dead)
    assert "listed, but not on this line: shot 900" in outcome.remarks.warnings


def test_a_saved_list_that_has_been_edited_is_kept_and_used(tmp_path):
    line, step, path = as_line(faulty()[:4]), "- edit_traces: {save: edits.csv}", tmp_path / "edits.csv"
    process(line, step, tmp_path)
    assert TraceEdit(None, (4, 4), "kill", "dead") in read_edits(path)
    path.write_text(text := path.read_text().replace("*,4,kill", "*,5,kill"))
    result = process(line, step, tmp_path)
    assert set(result["channel"][~result.live]) == {5}
    assert path.read_text() == text


def test_what_cannot_work_is_refused():
    line = as_line(primaries(3))
    assert "dead_db: has no effect" in refusal(line, "- edit_traces: {find: [noisy], dead_db: 9}")
    with pytest.raises(InputError, match="a channel's number must be its own"):
        process(line.with_headers(channel=1), "- edit_traces")


def test_a_profile_that_is_read_as_a_stack_takes_every_step_for_raw_shots_but_a_real_stack_does_not():
    samples = primaries(40, 1)
    samples[9] *= 0.1
    steps = "- notch\n- edit_traces\n- despike\n- tfdn\n- interference\n- surface_scaling"
    assert np.flatnonzero(~process(as_line(samples), steps, stacked=True).live).tolist() == [9]
    assert refusal(as_line(primaries(3)).with_headers(cdp=1), f"- stack\n{steps}").count("before") >= 6
