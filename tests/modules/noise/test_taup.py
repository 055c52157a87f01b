import numpy as np
import pytest

from seisflow.kernels.signal.taup import TaupTransform
from tests.helpers import decibels, make_gather, process, ricker

OFFSETS = 12.5 * np.arange(1, 121)
TRANSFORM = {"moveout_ms": [-1100, 1400], "reference_offset_m": 1500}
DECON = {"taup_decon": TRANSFORM | {"gap_ms": 60, "operator_ms": 140, "max_wbt_ms": 500}}
MUTE = {"taup_mute": TRANSFORM | {"primary_ms": [-200, 800], "moveout_taper_ms": 100}}


def reflection(time):
    return ricker(np.hypot(time, OFFSETS / 1500), 600)


def test_pair_restores_a_reflection_and_passes_the_dot_test():
    transform = TaupTransform(OFFSETS, np.linspace(-7e-4, 9e-4, 261), 600, 0.004, 100)
    data = reflection(0.8).astype("f4")
    assert decibels(data[8:-8], (transform.inverse(transform.forward(data)) - data)[8:-8]) > 28
    panel = np.random.default_rng(0).normal(size=(261, transform.length)).astype("f4")
    assert np.vdot(transform.forward(data), panel) == pytest.approx(np.vdot(data, transform.inverse(panel)), rel=1e-3)


def test_mute_removes_backscatter_and_keeps_the_reflection():
    signal, noise = reflection(1.5), ricker(1.8 - OFFSETS / 2000, 600, peak_hz=15)
    result = process(make_gather(signal + noise + 1e-9, shot=1, offset_m=OFFSETS), [MUTE]).samples
    assert decibels(noise, result - signal) > 15


def reverberating(wbt_ms=120):
    """Image sources under 90 m of water."""
    data = sum((-0.6) ** order * reflection(0.8 + 0.12 * order) for order in range(10))
    return make_gather(data + 1e-9, shot=1, offset_m=OFFSETS, wbt_ms=wbt_ms)


def test_decon_removes_reverberations_in_shallow_water_only():
    shot, primary = reverberating(), reflection(0.8)
    windows = {"by": "moveout_ms", "values": {0: [300, 2300], 1400: [0, 2000]}}
    result = process(shot, [{"taup_decon": DECON["taup_decon"] | {"design_ms": windows, "start_ms": 100}}]).samples
    assert decibels((shot.samples - primary)[20:-10], (result - primary)[20:-10]) > 10
    np.testing.assert_array_equal(process(reverberating(600), [DECON]).samples, shot.samples)


@pytest.mark.parametrize("steps", [(DECON, MUTE), (MUTE, DECON)])
def test_neighbours_share_one_transform(steps, monkeypatch):
    apart = process(process(reverberating(), [steps[0]]), [steps[1]]).samples
    calls, original = [], TaupTransform.removed_by
    monkeypatch.setattr(TaupTransform, "removed_by", lambda *given: calls.append(1) or original(*given))
    together = process(reverberating(), list(steps)).samples
    assert len(calls) == 1
    assert decibels(apart, together - apart) > 20


@pytest.mark.parametrize("step", [DECON, MUTE])
def test_strong_first_arrivals_do_not_reach_the_late_record_of_data_without_gain(step):
    random = np.random.default_rng(0)
    data = sum(random.normal() * time**-3.5 * reflection(time) for time in np.arange(0.1, 2.4, 0.037))
    result = process(make_gather(data, shot=1, offset_m=OFFSETS, wbt_ms=100), [step]).samples
    assert decibels(result[:, -100:], data[:, -100:]) < 0.5
