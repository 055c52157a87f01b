"""On a line with long delays, windows of the time axis give what padding to time zero gives."""

import numpy as np
import pytest

from seisflow.core.errors import RunError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.source import Spans
from seisflow.engine.checkpoint import Checkpoint, part_path, write_part
from seisflow.modules import registry
from seisflow.modules.signal.agc import Agc
from tests import helpers
from tests.helpers import decibels, make_gather, run_steps
from tests.invariants.case import Case, all_cases, clean_line

DELAY = 3  # times the record's length


def delayed(line):
    """The line under deeper water, padded to time zero. Half way along, the recording window moves down a little."""
    first, step = DELAY * line.ns, line.ns // 30
    samples, later = np.pad(line.samples, ((0, 0), (first, 0))), np.arange(len(line)) >= len(line) // 2
    spans = Spans(first + step * later, first + line.ns - step * ~later)
    numbers = np.arange(samples.shape[1])
    samples *= (numbers >= spans.first[:, None]) & (numbers < spans.stop[:, None])
    seabed = {"wbt_ms": line["wbt_ms"] + first * line.dt * 1e3} if "wbt_ms" in line else {}
    return line.with_samples(samples).with_headers(**seabed), spans


def on_windows(line, spans, steps, folder=None):
    longest = (spans.stop - spans.first).max()

    class DelayedInput(helpers.MemoryInput):
        recorded_ms = longest * line.dt * 1e3

        def spans(self, traces):
            return Spans(spans.first[traces], spans.stop[traces])

        def read(self, traces):
            return self.gather.take(traces)

        def read_window(self, traces):
            return self.read(traces).window(spans.first[traces].min(), spans.stop[traces].max())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(helpers, "MemoryInput", DelayedInput)
        return run_steps(line, steps, folder)


MORE = [
    Case("static: {shift_ms: -3700}"),
    Case("static: {shift_ms: 400}"),
    Case("static: {shift_ms: {by: channel, values: {1: -301, 24: 55}}}"),
    Case("resample: {sample_interval_ms: 28}"),
    Case("resample: {sample_interval_ms: 3}"),
    Case("mute: {outer_ms: -40, inner_ms: 200, inner_end_ms: 500, time_from: seabed}"),
    Case("bandpass: {high_hz: {by: time_ms, values: {3800: 60, 4400: 20}}}"),
    Case("q_compensation: {q: {by: time_ms, values: {0: 3000, 3500: 1000, 4000: 100}}, time_from: zero}"),
    Case("undo: {step: a}", before="- agc: {id: a}\n- write: {path: between.csv, columns: [shot]}\n- balance\n"),
    Case("gain: {t_power: 1}", before="- agc\n- nmo: 1500\n- stack\n"),
]


def declared(cases):
    for number, case in enumerate(cases):
        kind = registry.find(case.module)
        if kind.takes_window or "reads_window" in vars(kind):
            yield pytest.param(case, id=f"{case.module}-{number}")


@pytest.mark.parametrize("case", list(declared([*all_cases(), *MORE])))
def test_a_step_that_takes_a_window_gives_what_it_gives_on_padded_traces(case, tmp_path):
    if case.files:
        case.files(tmp_path, 1)
    line, spans = delayed(case.line())
    padded, found = run_steps(line, case.steps, tmp_path).gather, on_windows(line, spans, case.steps, tmp_path).gather
    # Filters differ in how they cut their tails on a shorter trace.
    assert decibels(found.samples - padded.samples + 1e-12, padded.samples) < case.within_db.get("window", -40)
    for name, column in padded.headers.items():
        np.testing.assert_allclose(found[name], column, atol=50 * line.dt, rtol=1e-6, err_msg=name)


def test_a_plug_in_gets_samples_from_time_zero_between_steps_that_do_not(project, monkeypatch):
    seen, apply = [], Agc.apply
    monkeypatch.setattr(Agc, "apply", lambda self, traces: seen.append(traces.first) or apply(self, traces))
    line, spans = delayed(clean_line())
    steps = "- agc\n- probe\n- select: {end_ms: 4400}\n- agc"
    found = on_windows(line, spans, steps)
    np.testing.assert_allclose(found.gather.samples, run_steps(line, steps).gather.samples, atol=1e-4)
    assert any("needs traces from time zero: 4 times" in text for text in found.remarks.notices)
    assert set(seen) == {0, *spans.first}


def test_a_step_that_drops_its_windows_start_is_stopped(monkeypatch):
    monkeypatch.setattr(Agc, "apply", lambda _, traces: Gather(traces.samples, traces.dt, traces.headers))
    with pytest.raises(RunError, match="lost the time"):
        on_windows(*delayed(clean_line()), "- agc")


def test_a_checkpoint_holds_only_live_samples_and_gives_them_back_at_their_times(tmp_path):
    noise = np.random.default_rng(0).standard_normal((3, 100))
    pings = [make_gather(row, 5e-5, shot=number).with_layer("model", 2 * row[None]) for number, row in enumerate(noise)]
    pings = [Gather(p.samples, p.dt, p.headers, p.layers, at) for p, at in zip(pings, (90_000, 7, 50_000), strict=True)]
    line = concatenate([*pings, pings[0].with_samples(np.zeros((1, 100)))])
    write_part(part_path(tmp_path, 0), line, only_live=True)
    assert part_path(tmp_path, 0).stat().st_size < 2 * 4 * noise.size + 300
    names = frozenset(line.without_zones().headers)
    stored = Checkpoint(tmp_path, line.dt, 100_000, names, ("model",), np.array([0, 4]), windowed=True)
    window = stored.read_window(np.array([3, 2]))
    assert (window.times[0], window.ns, window.live.tolist()) == (pytest.approx(2.5), 100, [False, True])
    whole = stored.read(np.arange(4))
    assert np.array_equal(whole.samples, line.window(0, 100_000).samples)
    assert np.array_equal(whole.layers["model"][0, 90_000:90_100], 2 * pings[0].samples[0])
