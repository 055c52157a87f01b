"""A deep chirp line from file to picture: time, memory and disk follow the recorded samples, and times stay true."""

import tracemalloc

import numpy as np
import pytest
import segyio

import seisflow
from seisflow.engine import scan
from seisflow.engine.progress import Progress
from seisflow.engine.runner import Options
from seisflow.formats.segy.writer import write_gathers
from seisflow.formats.traces.input import InputSpec, open_input
from seisflow.report import comparisons, quick_look
from seisflow.report.runs import latest_runs
from tests.helpers import decibels, make_gather, ricker

NS = 400


def chirp(project, delays_ms, dt=5e-5):
    """Each ping has its seabed 8 ms after its delay, in a little noise. Returns the samples as recorded."""
    samples = ricker(np.full(len(delays_ms), 0.008), NS, dt, 3000)
    samples += 0.01 * ricker(np.random.default_rng(0).uniform(0, NS * dt, (len(samples), 40)), NS, dt, 3000).sum(axis=1)
    pings = np.arange(len(samples)) + 1
    line = make_gather(samples, dt, shot=pings, cdp=pings, _delay_ms=delays_ms)
    write_gathers(project / "line.sgy", [line])
    return line.samples


def stored(path):
    """Delays and samples, as another program reads them."""
    opened = segyio.su.open(path, ignore_geometry=True, endian="little") if path.suffix == ".su" else None
    with opened or segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(109)[:], file.trace.raw[:]


def seabed_ms(path, dt=5e-5):
    delays, samples = stored(path)
    return delays + samples.argmax(axis=1) * dt * 1e3


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
@pytest.mark.parametrize("delays", [[5000, 5000, 900, 5020], [0, 4, 4, 8]])
def test_a_copy_keeps_each_delay_and_sample(project, name, delays):
    samples = chirp(project, delays)
    seisflow.run(project.flow(f"- gain: {{scale: 1}}\n- write: {{path: {name}, start: recorded}}"))
    assert stored(project / name)[0].tolist() == delays
    assert np.array_equal(stored(project / name)[1], samples)


def test_a_delay_that_falls_between_samples_is_kept_too(project):
    samples = chirp(project, [5000, 5001], dt=23e-6)
    seisflow.run(project.flow("- gain: {scale: 1}\n- write: {path: out.sgy, start: recorded}"))
    delays, found = stored(project / "out.sgy")
    assert delays.tolist() == [5000, 5001]
    assert decibels((found - samples)[:, 10:-10], samples) < -50


def test_read_and_write_start_at_time_zero_by_default(project):
    chirp(project, [500, 520])
    record = seisflow.run(project.flow("- agc\n- undo: agc\n- write: out.sgy"))
    assert "start: recorded" in record["steps"][-1]["warnings"][0]
    assert stored(project / "out.sgy")[0].tolist() == [0, 0]
    assert seabed_ms(project / "out.sgy") == pytest.approx([508, 528])
    assert seisflow.read("line.sgy").samples.argmax(axis=1).tolist() == [10160, 10560]


@pytest.mark.parametrize(
    ("step", "delays", "shifts"),
    [
        ("static: {shift_ms: {by: shot, values: {1: 0.4, 4: -0.2}}}", [300, 300, 599, 599], [0.4, 0.2, 0, -0.2]),
        ("mute: {outer_ms: 305, taper_ms: 1}", [300, 300, 600, 600], 0),
        ("static: -250", [50, 50, 350, 350], -250),
        ("stack", [300, 300, 600, 600], 0),
    ],
)
def test_delays_give_way_only_to_keep_live_samples_and_then_together(project, step, delays, shifts):
    chirp(project, recorded := np.array([300, 300, 600, 600]))
    head = "input: {path: line.sgy, stacked: false, nmo: true}"
    seisflow.run(project.flow(f"- {step}\n- write: {{path: out.sgy, start: recorded}}", head))
    assert stored(project / "out.sgy")[0].tolist() == delays
    assert stored(project / "out.sgy")[1].shape[1] <= NS + 20
    assert seabed_ms(project / "out.sgy") == pytest.approx(recorded + 8 + shifts, abs=0.01)


def test_memory_disk_and_pictures_follow_the_recorded_samples(project):
    delays = 2000 + 10 * (np.arange(2000) // 5)  # down a slope, from 2 s to 6 s
    size = chirp(project, delays).nbytes
    flow = project.flow("- bandpass: {low_hz: 500}\n- envelope\n- write: {path: out.sgy, start: recorded}")
    tracemalloc.start()
    record = seisflow.run(flow, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6  # padded, the line would take 960 MB
    assert sum(path.stat().st_size for path in project.folder.glob(".seisflow/scratch/*/*/*.part")) < 1.2 * size
    assert seabed_ms(project / "out.sgy") == pytest.approx(delays + 8, abs=0.06)

    (run,) = latest_runs(flow, {})
    section = run.picture(record["final_picture"]).panels["after"]
    assert section.start_ms + section.samples.argmax(axis=1) * section.dt * 1e3 == pytest.approx(delays + 8, abs=1.1)
    assert comparisons.section_figure(section)[0].axes[0].get_ylim() == pytest.approx((6010, 2000), abs=3)
    figure, caption = comparisons.step_figure(run.picture(record["steps"][0]["pictures"][0]), False, False)
    assert 3000 < min(figure.axes[0].get_ylim()) < 5000
    assert "Energy removed" in caption


def test_plot_and_scan_show_the_recorded_window(project):
    chirp(project, [5000] * 4 + [5010] * 4)
    view = quick_look.View("density", None, None, None, 99)
    traces, _ = quick_look.chosen_traces(open_input(InputSpec(path="line.sgy")), {}, view)
    assert quick_look.picture(traces, "", view).axes[0].get_ylim() == pytest.approx((5030, 5000), abs=0.1)
    flow = project.flow("- static: 0")
    (tried,) = scan.scan(flow, {}, "static.shift_ms", ["-1", "1"], None, Options(workers=1), Progress())
    assert {(round(panel.start_ms), panel.scaled.shape) for panel in tried.panels.values()} == {(4999, (8, 620))}
