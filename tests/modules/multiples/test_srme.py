"""Streamer demultiple on image-source modelling, which involves no convolution."""

from functools import cache

import numpy as np
import pytest

from seisflow.core.gather import Gather, concatenate
from seisflow.synthetic import nodes
from seisflow.synthetic.nodes import Planes
from tests.helpers import decibels, process, refusal

DEEP = Planes((220, 550, 830), (0.4, 0.15, -0.15), ns=380)
SLOPING = Planes((260, 560), (0.4, 0.15), slope=0.08, ns=380)
SHALLOW = Planes((45, 480, 760), (0.45, 0.15, -0.15), slope=0.004, ns=380)
CARBONATE = Planes((50, 300, 760), (0.45, 0.3, -0.15), slope=0.004, ns=300)
STEEP = Planes((330, 700), (0.4, 0.15), slope=0.15, ns=380)
INSIDE = slice(36 * 48, 48 * 48)  # shots whose bounce points have all been recorded


@cache
def line(planes, multiples=True):
    shots = nodes.streamer_shots(25.0 * np.arange(-40, 24), planes, multiples=multiples)
    gather = concatenate([Gather(samples, nodes.DT, headers) for samples, headers in shots])
    depths = (gather["source_water_depth_m"] + gather["receiver_water_depth_m"]) / 2
    return gather.with_headers(wbt_ms=depths / 0.75, trace_id=1)


def improvement(planes, steps, gather=None, start=0):
    answer, gain = line(planes, False).samples, np.arange(planes.ns) * (np.arange(planes.ns) >= start)
    result = process(gather or line(planes), steps).samples
    return decibels(((line(planes).samples - answer) * gain)[INSIDE], ((result - answer) * gain)[INSIDE])


@pytest.mark.parametrize("planes", [DEEP, SLOPING])
def test_surface_multiples_of_every_kind_go(planes):
    assert improvement(planes, "- srme: {ghosts: none}") > 15


def test_a_gain_is_taken_off_for_the_prediction():
    steps = "- gain: {t_power: 2, id: g}\n- srme: {ghosts: none}\n- adaptive_subtract\n- undo: g"
    assert improvement(DEEP, steps) > 15


def test_dead_traces_and_shots_do_little_harm():
    gather = line(DEEP)
    dead = (gather["shot"] == 30) | ((gather["channel"] == 9) & (gather["shot"] < 36))
    assert improvement(DEEP, "- srme: {ghosts: none}", gather.with_samples(gather.samples * ~dead[:, None])) > 13


def test_primaries_alone_lose_under_a_decibel():
    gather = line(DEEP, False)
    assert decibels(process(gather, "- srme: {ghosts: none}").samples - gather.samples, gather.samples) < -20


def test_in_shallow_water_the_water_layer_model_succeeds_where_srme_fails():
    srme, mwd = (improvement(SHALLOW, step, start=150) for step in ("- srme: {ghosts: none}", "- mwd"))
    assert mwd > max(10, srme + 4)


def test_the_water_layer_model_follows_a_sloping_seabed():
    assert improvement(SLOPING, "- mwd") > 10


def near_channels_lost(kind):
    gather = line(DEEP)
    lost = gather["channel"] == 3 if kind == "failed" else gather["channel"] <= 3
    if kind == "on some shots":
        lost &= gather["shot"] % 4 == 0
    hiss = 1e-5 * np.random.default_rng(0).standard_normal(gather.samples.shape) * (kind == "failed")
    return gather.with_samples(np.where(lost[:, None], hiss, gather.samples))


@pytest.mark.parametrize(("kind", "least_db"), [("dead", 12), ("failed", 15), ("on some shots", 15)])
def test_lost_near_channels_predict_nothing_and_are_left_alone(kind, least_db):
    gather, answer = near_channels_lost(kind), line(DEEP, False).samples
    result = process(gather, "- srme: {ghosts: none}").samples
    errors = (np.array([gather.samples, result]) - answer)[:, INSIDE][:, gather["channel"][INSIDE] > 3] * gather.times
    assert decibels(*errors) > least_db
    lost = (gather.samples != line(DEEP).samples).any(axis=1)
    np.testing.assert_array_equal(result[lost], gather.samples[lost])


def test_a_line_40_times_smaller_loses_its_multiples_as_well():
    gather = line(DEEP)
    headers = {name: column / 40 if name.endswith(("_m", "_ms")) else column for name, column in gather.headers.items()}
    assert improvement(DEEP, "- srme: {ghosts: none}", Gather(gather.samples, gather.dt / 40, headers)) > 15


def test_joint_subtraction_beats_either_model_over_a_strong_reflector_in_shallow_water():
    srme, mwd = "- srme: {ghosts: none}\n", "- mwd\n"
    gains = [improvement(CARBONATE, steps, start=100) for steps in (srme, mwd, srme + mwd + "- adaptive_subtract")]
    assert gains[2] > max(gains[:2]) + 2


def test_the_water_layer_model_mends_an_error_in_the_depths():
    gather = line(SHALLOW)
    assert improvement(SHALLOW, "- mwd", gather.with_headers(wbt_ms=gather["wbt_ms"] + 6), start=150) > 10


@pytest.mark.parametrize("step", ["srme: {ghosts: none}", "mwd", "srme: {ghosts: none}\n- adaptive_subtract"])
@pytest.mark.parametrize("offset", [0, 60])
def test_a_single_channel_over_a_dipping_seabed(step, offset):
    """Shots are unevenly spaced, and the water-bottom times are those of the reflection, as a picker gives them."""
    sources = np.cumsum(np.random.default_rng(0).uniform(10, 20, 140)) - 1000
    shots = (nodes.streamer_shots(sources, STEEP, 1, offset, multiples) for multiples in (True, False))
    section, answer = (concatenate([Gather(samples, nodes.DT, headers) for samples, headers in some]) for some in shots)
    picks = STEEP.water_depth(sources - offset / 2) / np.hypot(1, STEEP.slope) / 0.75
    result = process(section.with_headers(wbt_ms=picks, trace_id=1), f"- {step}")
    assert decibels(*((side.samples - answer.samples)[20:-20] * section.times for side in (section, result))) > 12


def test_misplaced_steps_are_refused():
    assert "envelope" in refusal(line(DEEP), "- envelope\n- srme")
    assert "NMO-corrected" in refusal(line(DEEP), "- nmo: 1500\n- srme")
    assert "no multiple model" in refusal(line(DEEP), "- adaptive_subtract")
    assert "no effect on streamer data" in refusal(line(DEEP), "- mwd: {spacing_m: 10}")
