"""What the viewer shows is what a run makes, whichever checkpoints are left."""

import shlex

import numpy as np
import pytest
import yaml

import seisflow
from seisflow.cli.input_options import input_spec
from seisflow.engine.store import jobs
from seisflow.formats.segy.writer import write_gathers
from seisflow.view import fetching
from tests.helpers import make_gather, ricker
from tests.view.serving import run, serving

STEPS = """
- geometry: {cdp_interval_m: 25}
- bandpass: {ormsby_hz: [4, 8, 40, 60]}
- fx_decon: {gather: shot, window_traces: 12}
- branch: [write: filtered.sgy]
- nmo: 2000
- stack
- agc
- write: stack.sgy
"""


def written(path, **wanted):
    traces = seisflow.read(path)
    for name, value in wanted.items():
        traces = traces.take(traces[name] == value)
    return traces.samples[np.argsort(traces["offset_m"], kind="stable")] if wanted else traces.samples


def prune(project, word):
    (job,) = jobs(project / ".seisflow" / "scratch")
    job.make_room(-1, [stage.folder.name for stage in job.stages() if word not in stage.title])


@pytest.mark.parametrize("pruned", ["nothing", "fx_decon", "e"], ids=["stored", "one pruned", "all before the stack"])
def test_every_kind_of_gather_equals_the_runs(project, pruned):
    run(flow := project.flow(STEPS))
    prune(project, pruned)
    with serving(flow) as call:
        for domain, key in (("shot", 110), ("channel", 3), ("cdp", 15)):
            if pruned != "e" or domain != "cdp":  # only a checkpoint with both numbers tells a CDP's shots
                shown = call.picture("fx_decon", domain, key)
                assert shown["computed"] == (pruned != "nothing")
                assert np.allclose(shown["samples"], written("filtered.sgy", **{domain: key}), atol=1e-5)
        assert np.allclose(call.picture("agc", "section")["samples"], written("stack.sgy"), atol=1e-5)


def test_before_after_and_difference_share_one_gain(project):
    with serving(project.flow("- gain: {scale: 10}")) as call:
        before, after, difference = (call.picture("gain", side=side) for side in ("before", "after", "difference"))
        alone = call.picture("gain", side="before", same_gain=False)
        levelled = [call.picture("gain", side=side, agc_ms=200)["gain"] for side in ("before", "after")]
    assert np.allclose(after["samples"], 10 * before["samples"], atol=1e-5)
    assert np.array_equal(difference["samples"], before["samples"] - after["samples"])
    assert before["level"] == after["level"] == difference["level"] == pytest.approx(10 * alone["level"])
    assert before["excess"] == pytest.approx(0.1)
    assert np.array_equal(*levelled)


def test_the_wavenumbers_are_right_when_offsets_are_whole_metres(project):
    offsets = np.rint(100.2 + 12.5 * np.arange(48))
    shot = make_gather(ricker(offsets / 1500, 200), shot=1, channel=np.arange(48) + 1, offset_m=offsets)
    write_gathers(project / "shot.sgy", [shot])
    with serving(input_spec("shot.sgy", None)) as call:
        found = call("analysis", step="input", domain="shot", gather=1, span=[0, 1], window_ms=[0, 800])
    assert found["fk"]["nyquist"] == pytest.approx(40)  # cycles a kilometre


@pytest.mark.parametrize(("domain", "expression", "key"), [("channel", "25 - channel", 3), ("shot", "shot + 500", 610)])
def test_gathers_that_a_step_has_renumbered_are_shown_by_their_new_numbers(project, domain, expression, key):
    flow = project.flow(f"- set_header: {{{domain}: {expression}}}\n- agc\n- write: renumbered.sgy")
    with serving(flow) as call:
        assert (
            "--until set_header"
            in call.refusal("picture", 422, step="set_header", domain=domain, gather=key)["command"]
        )
    run(flow, until="set_header")
    with serving(flow) as call:
        assert call.picture("agc", domain, key)["headers"][domain].tolist() == [key]


def test_a_small_screen_gets_few_samples_and_still_sees_a_spike(project):
    samples = np.zeros((400, 3000))
    samples[:, 1234] = -5
    write_gathers(project / "spikes.sgy", [make_gather(samples, 0.0001, cdp=np.arange(400) + 1)])
    with serving(input_spec("spikes.sgy", None)) as call:
        whole = call.picture("input", "section", width=80, height=100)
        zoomed = call.picture("input", "section", width=80, height=100, span=[0.5, 0.6], window_ms=[120, 125])
    assert whole["samples"].shape == (100, 100)
    for picture in (whole, zoomed):
        time = picture["start"] + picture["interval"] * picture["samples"].argmin(axis=1)
        assert (picture["samples"].min(axis=1) == -5).all()
        assert np.abs(time - 123.4).max() <= picture["interval"] / 2
    assert zoomed["interval"] == pytest.approx(0.1)
    assert zoomed["headers"]["cdp"].tolist() == list(range(201, 241))


def test_a_long_delay_is_left_off_the_screen(project):
    write_gathers(project / "deep.sgy", [make_gather(ricker(np.full(50, 0.01), 500, 5e-5, 3000), 5e-5, shot=range(50))])
    with serving(project.flow("- gain: {scale: 2}", "input: {path: deep.sgy, delay_ms: 3000}")) as call:
        picture = call.picture("gain", "section", agc_ms=5)
    assert picture["extent"] == pytest.approx([3000, 3025], abs=2)
    assert picture["start"] + picture["interval"] * picture["samples"][7].argmax() == pytest.approx(3010, abs=0.03)


def test_the_box_measures_frequency_dip_and_repetition(project):
    offsets, times = 12.5 * np.arange(64), np.arange(500) * 0.002
    plane_wave = np.cos(2 * np.pi * 40 * (times - offsets[:, None] / 2000))
    write_gathers(
        project / "wave.sgy", [make_gather(plane_wave, 0.002, shot=1, channel=range(64, 0, -1), offset_m=offsets)]
    )
    with serving(input_spec("wave.sgy", None)) as call:
        found = call("analysis", step="input", domain="shot", gather=1, span=[0, 1], window_ms=[0, 1000])
    (spectrum,), fk, lags = found["spectra"], found["fk"], found["autocorrelation"]
    assert spectrum["decibels"].argmax() / (len(spectrum["decibels"]) - 1) * 250 == pytest.approx(40, abs=0.5)
    column, row = divmod(fk["samples"].argmax(), fk["length"])
    assert fk["start"] + row * fk["interval"] == pytest.approx(40, abs=1)
    assert (2 * column / fk["count"] - 1) * fk["nyquist"] == pytest.approx(20, abs=0.5)  # 40 Hz at 2 km/s
    assert lags["start"] + lags["interval"] * (5 + lags["samples"][5:20].argmax()) == pytest.approx(25, abs=1.1)


def test_a_trial_equals_a_run_with_the_copied_yaml(project):
    flow = project.flow("- bandpass: {id: band, low_hz: 5, high_hz: 60, note: 'A: b'}\n- write: out.sgy")
    changes = {"high_hz": "{by: time_ms, values: {0: 40, 1000: 20}}", "low_hz": ""}
    with serving(flow) as call:
        tried, text = call.picture("band", changes=changes), call("step", step="band", changes=changes)["yaml"]
        assert not np.allclose(
            call.picture("band", changes=changes, side="flow")["samples"], tried["samples"], atol=0.01
        )
    assert list(yaml.safe_load(text)[0]["bandpass"]) == ["id", "high_hz", "note"]
    run(project.flow(f"{text}- write: out.sgy"))
    assert np.allclose(tried["samples"], written("out.sgy", shot=110), atol=1e-6)


def test_a_trial_of_a_step_that_learns_from_the_line_says_that_it_saw_one_gather(project):
    run(flow := project.flow("- edit_traces"))
    with serving(flow) as call:
        assert not call.picture("edit_traces")["rehearsed"]
        assert call.picture("edit_traces", changes={"noisy_db": "9"})["rehearsed"]


def test_what_needs_the_whole_line_names_a_command_that_makes_it(project, monkeypatch):
    flow = project.flow("- water_bottom: pick\n- tfdn\n- nmo: 2000\n- stack\n- gain: {t_power: 1}")
    monkeypatch.setattr(fetching, "MOST_BYTES", 100_000)  # three shots
    with serving(flow) as call:
        assert (
            call.refusal("picture", 422, step="tfdn", domain="shot", gather=110)["command"] == "seisflow run flow.yaml"
        )
        assert not (project / ".seisflow").exists()
        run(flow)  # beside the viewer, which holds no lock
        assert call("status", page="a")["edition"] == 2
        assert call.picture("tfdn")["computed"]
        command = shlex.split(call.refusal("picture", 422, step="stack", domain="section")["command"])
        assert command == ["seisflow", "run", "flow.yaml", "--until", "stack"]
        run(flow, until="stack")
        call("status", page="a")
        assert not call.picture("stack", "section")["computed"]


def test_a_line_that_has_been_run_is_not_hashed_or_scanned_again(project, monkeypatch):
    run(flow := project.flow(STEPS))
    monkeypatch.setattr(fetching, "_SAVED_INDEX_TRACES", 0)
    with serving(flow) as call:
        first = [call.picture(step)["samples"] for step in ("input", "fx_decon")]
        assert call("status", page="a")["edition"] == 1  # its own indexes are no new results

    def forbidden(*_):
        raise AssertionError("a pass over the line")

    for name in ("plan.open_input", "trail.file_checksum", "checkpoint.Checkpoint.columns", "zones.ZonedInput.columns"):
        monkeypatch.setattr(f"seisflow.engine.{name}", forbidden)
    with serving(flow) as call:
        assert np.array_equal([call.picture(step)["samples"] for step in ("input", "fx_decon")], first)


def test_a_checkpoint_that_a_run_removes_meanwhile_is_computed_instead(project):
    run(flow := project.flow(STEPS))
    with serving(flow) as call:
        call.picture("fx_decon")
        prune(project, "fx_decon")
        assert np.allclose(
            call.picture("fx_decon", gather=112)["samples"], written("filtered.sgy", shot=112), atol=1e-5
        )


def test_velocities_are_picked_on_a_later_checkpoint_when_their_own_has_gone(project, monkeypatch):
    steps = (
        "- tfdn\n- pick_velocity: {interval_cdps: 500}\n- gain: {t_power: 1}\n- branch: [write: gained.sgy]\n- stack"
    )
    run(flow := project.flow(steps))
    prune(project, "tfdn")
    monkeypatch.setattr(fetching, "MOST_BYTES", 400_000)  # enough for the CDPs, but not for all of their shots
    with serving(flow) as call:
        panel = call("velocities/semblance", target="pick_velocity", cdp=24, velocities=[1500, 2500])
    at_800_ms = panel["samples"].reshape(panel["count"], -1)[:, 200]
    assert panel["step"] == "gain"
    assert np.linspace(1500, 2500, panel["count"])[at_800_ms.argmax()] == pytest.approx(2000, abs=15)


def test_a_shot_that_a_step_kills_can_still_be_seen_before_it(project):
    (project / "edits.csv").write_text("shot,channel,action\n110,*,kill\n")
    run(flow := project.flow("- gain: {scale: 0.001}\n- edit_traces: {path: edits.csv, find: []}"))
    with serving(flow) as call:
        assert call.picture("edit_traces", side="before")["level"] == call.picture("gain")["level"]


def test_a_qc_step_shows_its_stack_and_the_gathers_that_pass_it(project):
    flow = project.flow("- qc: {velocity: 2000}\n- agc")
    with serving(flow) as call:
        assert "section" not in call("outline")["steps"][1]["domains"]
        run(flow)
        call("status", page="a")
        assert "section" in call("outline")["steps"][1]["domains"]
        assert call("gathers", step="qc", domain="section")["sizes"].tolist() == [70]
        section, shot = call.picture("qc", "section"), call.picture("qc")
    assert section["headers"]["cdp"].tolist() == list(range(1, 71))
    assert (section["samples"][20:50, 150:250].argmax(axis=1) == 50).all()  # the reflector at 800 ms is flat
    assert shot["count"] == 24


def test_a_profile_opens_on_its_whole_section_in_time(project):
    pings = make_gather(ricker(np.full(60, 0.4), 250, 0.004, 25), 0.004, shot=range(1, 61), channel=1)
    places = {name: 10.0 * np.arange(60) + 1000 for name in ("source_x_m", "receiver_x_m")}
    write_gathers(project / "line.sgy", [pings.with_headers(**places)])
    # Bins this wide make the plan expect several traces in each.
    run(flow := project.flow("- geometry: {cdp_interval_m: 100}\n- envelope\n- branch: [depth: 1500, write: z.sgy]"))
    with serving(flow) as call:
        outline = call("outline")
        before, after = (call.picture("depth", "channel", 1, side=side) for side in ("before", "after"))
        assert (before["unsigned"], call.picture("geometry", "channel", 1)["unsigned"]) == (True, False)
    steps = {step["label"]: step for step in outline["steps"]}
    assert (outline["first"], steps["envelope"]["domains"]) == ("envelope", ["channel"])
    assert not outline["targets"]["velocities"]
    assert (steps["envelope"]["subtracts"], steps["depth"]["subtracts"]) == (True, False)
    assert (before["vertical"], after["vertical"]) == ("Time (ms)", "Depth (m)")


def test_the_short_stack_stops_at_a_gap_in_the_line(project):
    line = seisflow.read("line.sgy")
    write_gathers(project / "gaps.sgy", [line.take(line["cdp"] % 10 < 5)])
    with serving(input_spec("gaps.sgy", None)) as call:
        panels = call("velocities/moveout", target="input", cdp=32, picks=[[400, 2000]])
    assert panels["stack"]["positions"].tolist() == [30, 31, 32, 33, 34]


def test_picks_for_fourth_order_moveout_are_judged_with_it(project):
    """A reflection at 1.2 s under equal times at 1500 and 3000 m/s, traced by Snell's law."""
    speeds, sines = np.array([[1500.0], [3000.0]]), np.linspace(0.02, 0.7, 48) * np.array([[0.5], [1]])
    cosines, rms = np.sqrt(1 - sines**2), np.sqrt(np.mean(speeds**2))
    offsets, times = (0.6 * speeds * sines / cosines).sum(axis=0).round(), (0.6 / cosines).sum(axis=0)
    write_gathers(project / "line.sgy", [make_gather(ricker(times, 1000, 0.002, 40), 0.002, cdp=1, offset_m=offsets)])
    picks = [[time, np.sqrt((600 * 1500**2 + (time - 600) * 3000**2) / time)] for time in range(600, 2001, 20)]
    (project / "v.csv").write_text("cdp,time_ms,velocity\n" + "".join(f"1,{time},{v}\n" for time, v in picks))
    errors = {}
    for order in (2, 4):
        with serving(project.flow(f"- nmo: {{velocity: v.csv, order: {order}}}")) as call:
            request = {"target": "nmo: v.csv", "cdp": 1, "height": 1000, "stretch_mute_pct": 200}
            gather = call("velocities/moveout", picks=picks, **request)["gather"]
            panel = call("velocities/semblance", velocities=[2200, 2600], **request)
        far, at_1200_ms = gather["samples"][-gather["length"] :], panel["samples"].reshape(panel["count"], -1)[:, 600]
        errors[order] = abs(2 * far.argmax() - 1200), abs(np.linspace(2200, 2600, 160)[at_1200_ms.argmax()] - rms)
    assert errors[2][0] > 15 and errors[2][1] > 30
    assert errors[4][0] <= 4 and errors[4][1] < 12


def test_a_flow_that_is_spoilt_meanwhile_stays_as_it_was(project):
    with serving(project.flow("- agc")) as call:
        project.flow("- agc: {window_ms: -1}")
        assert "window_ms" in call("status", page="a")["problem"]
        assert call.picture("agc")["count"] == 24
        project.flow("- agc\n- gain: {t_power: 1}")
        assert call("status", page="a")["problem"] is None
        assert [step["label"] for step in call("outline")["steps"]] == ["input", "agc", "gain"]
