"""Depths against layers of known thickness."""

import numpy as np
import pytest

from tests.helpers import make_gather, process, refusal, ricker, run_steps

DT = 0.0001
WATER_M = np.array([15, 22.5, 30])
SEABEDS = WATER_M / 750
# 8 m of mud at 1600 m/s on 10 m of sand at 2000 m/s
EARTH = {"below_seabed": {"by": "time_ms", "values": {10: 1600, 10.001: 2000}}}
SECTION = make_gather(
    sum(height * ricker(SEABEDS + below, 900, DT, 1000) for below, height in ((0, 1), (0.01, -0.6), (0.02, 0.3))),
    DT,
    cdp=[1, 2, 3],
    wbt_ms=SEABEDS * 1e3,
)


@pytest.mark.parametrize(("datum", "tops"), [("sea_level", WATER_M), ("seabed", 0 * WATER_M)])
def test_reflections_land_at_their_depths_with_their_amplitudes(datum, tops):
    result = process(SECTION, [{"depth": {"velocity": EARTH, "interval_m": 0.05, "datum": datum}}], stacked=True)
    assert result.dt == pytest.approx(0.05e-3)
    for trace, top in zip(result.samples, tops, strict=True):
        assert np.allclose(trace[np.rint((top + np.array([0, 8, 18])) / 0.05).astype(int)], [1, -0.6, 0.3], atol=0.01)


def test_rms_velocities_give_the_depth_of_their_layers():
    rms = {"by": "time_ms", "values": {1000: 1500, 1001: 1502, 2000: 2000}}
    trace = make_gather(ricker(np.array([1.0]), 500), cdp=1)
    result = process(trace, [{"depth": {"velocity": rms}}], stacked=True)
    assert result.samples.argmax() * result.dt * 1e3 == pytest.approx(750)


def test_a_coarse_interval_removes_what_it_cannot_hold():
    tone = make_gather(np.sin(2 * np.pi * 60 * 0.004 * np.arange(500)) * np.hanning(500), cdp=1)
    assert np.abs(process(tone, "- depth: {velocity: 1500, interval_m: 10}", stacked=True).samples).max() < 0.01


def test_the_picture_is_labelled_in_metres_and_steps_that_need_time_are_refused():
    depth = {"depth": {"velocity": EARTH, "datum": "seabed", "max_depth_m": 30}}
    image = run_steps(SECTION, [depth, "qc"], stacked=True).products["qc"]
    assert (image.y_label, image.y[-1]) == ("Depth below the seabed (m)", pytest.approx(30))
    assert "depth" in refusal(SECTION, [depth, "agc"], stacked=True)
    assert "depth" in refusal(SECTION, [depth, depth], stacked=True)
    assert "water_bottom" in refusal(make_gather(np.ones(99)), [{"depth": {"velocity": EARTH}}], stacked=True)


@pytest.mark.parametrize(("offset", "warned"), [(0, False), (2, False), (10, True)])
def test_missing_nmo_is_questioned_only_where_the_offset_matters(offset, warned):
    outcome = run_steps(SECTION.with_headers(offset_m=offset), [{"depth": {"velocity": EARTH}}])
    assert any("no NMO" in text for text in outcome.remarks.warnings) == warned
