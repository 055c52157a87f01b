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


def test_misplaced_steps_are_refused():
    assert "NMO-corrected" in refusal(line(DEEP), "- nmo: 1500\n- srme")
    assert "no multiple model" in refusal(line(DEEP), "- adaptive_subtract")
    assert "no effect on streamer data" in refusal(line(DEEP), "- mwd: {spacing_m: 10}")
