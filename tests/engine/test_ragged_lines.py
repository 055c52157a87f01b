"""Every step on a line with dead traces, a dead shot, missing shots, short and one-trace gathers, in no order."""

import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.modules import registry
from tests.conftest import layered_line
from tests.helpers import process

TAUP = "moveout_ms: [-400, 600], reference_offset_m: 700"
FLAT, STACKED = "nmo: 2000\n- ", "nmo: 2000\n- stack\n- "
STEPS = [
    "geometry", "water_bottom: pick", "select: channel > 2", "set_header: {side: offset_m / 2}", "sort: channel",
    "array_simulation: {velocity: 2000}", "interpolate: {gather: shot}", "rebin: {factor: 2}",
    "gain: {t_power: 2}", "divergence: 2000", "agc: {id: a}\n- undo: a", "static: 3", "resample: 8",
    "bandpass: {high_hz: 40}", "mute: 100", "q_compensation: 100", "balance",
    "designature: gun.txt", "designature: {signature_by_angle: {0: gun.txt, 40: gun.txt}}",
    "debubble: {ormsby_hz: [2, 5, 50, 80]}", STACKED + "deghost: {ormsby_hz: [2, 5, 50, 80]}",
    "deghost: {method: angle, cable_depth_m: 8}", "decon: {gap_ms: 24, operator_ms: 100}",
    "decon: {gap_ms: 4, operator_ms: 100, window_traces: 5}", f"taup_decon: {{{TAUP}, gap_ms: 24, operator_ms: 100}}",
    "tfdn", "despike", f"taup_mute: {{{TAUP}, primary_ms: [-100, 400]}}", "fk_filter: 1500", "fx_decon",
    "dip_filter: [-8, 8]", "eigen_filter", "srme", "mwd", "srme\n- mwd\n- adaptive_subtract", "mwd: {gather: receiver}",
    "radon: {velocity: 2000, moveout_ms: [-50, 200], reference_offset_m: 700, interpolate: cdp}",
    "radon: {velocity: 2000, moveout_ms: [-50, 200], reference_offset_m: 700, interpolate: offset}",
    "pick_velocity: {id: v}\n- smooth_velocity: {id: s, velocity: v}\n- pstm: s",
    FLAT + "angle_mute: {velocity: 2000, degrees: [5, 25]}", FLAT + "dmo", STACKED + "migrate: 2000",
    STACKED + "migrate: {velocity: 2000, method: stolt}", "qc: {velocity: 2000}", "write: out.sgy",
]  # fmt: skip


def ragged():
    line = layered_line().with_headers(wbt_ms=400)
    shot, channel = line["shot"], line["channel"]
    kept = ~np.isin(shot, (107, 108)) & ((shot != 112) | (channel == 5)) & ((shot != 113) | (channel < 4))
    dead = (shot == 103) | (channel == 1) | ((shot + channel) % 17 == 0)
    line = line.with_samples(line.samples * ~dead[:, None]).with_headers(trace_id=1 + (dead & (shot % 2 == 1)))
    return line.take(np.random.default_rng(0).permutation(np.flatnonzero(kept)))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "gun.txt").write_text("time_ms amplitude\n0 1\n4 0.2\n8 -0.9\n12 0\n")
    return tmp_path


def test_the_list_holds_every_step_for_a_streamer():
    named = {line.split(":")[0] for steps in STEPS for line in steps.split("\n- ")}
    assert set(registry._built_in()) - named == {"navigation", "pz_sum", "vibrator"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("steps", STEPS)
def test_a_ragged_line_comes_through_finite_and_its_dead_traces_stay_zero(folder, steps):
    result = process(ragged(), f"- {steps}", folder)
    assert np.isfinite(result.samples).all()
    assert result.live.mean() > 0.5
    assert not result.samples[result["trace_id"] == 2].any()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", ["one trace", "all dead"])
@pytest.mark.parametrize("steps", STEPS)
def test_a_hopeless_line_gives_a_result_or_a_refusal(folder, steps, case):
    line = layered_line(shots=6).with_headers(wbt_ms=400)
    line = line.take(slice(30, 31)) if case == "one trace" else line.with_samples(0 * line.samples)
    try:
        assert np.isfinite(process(line, f"- {steps}", folder).samples).all()
    except InputError as error:
        assert str(error)
