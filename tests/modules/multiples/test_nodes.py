"""The claims of Huang and others (2016), on image-source modelling."""

import numpy as np
import pytest
from scipy import fft

from seisflow.core.gather import Gather, concatenate
from seisflow.formats.segy.writer import write_gathers
from seisflow.kernels.multiples.bounce_sum import add_bounces
from seisflow.kernels.signal.filters import butterworth
from seisflow.modules.geometry._trace_grid import Layout
from seisflow.modules.multiples._streamer_survey import StreamerSurvey
from seisflow.synthetic import nodes
from seisflow.synthetic.nodes import Planes
from tests.helpers import decibels, make_gather, process, run_steps

SRME = "- srme: {streamer: streamer.sgy, ghosts: none}\n"
MWD = "- mwd: {gather: receiver}\n"
SUBTRACT = "- adaptive_subtract"
LINE = 25.0 * np.arange(-70, 71) + 0j


def survey(folder, shots, planes, channels=48, every=1):
    """The node's gather, its primaries, and a streamer line on disk."""
    streamer = nodes.streamer_shots(np.unique(shots.real)[::every], planes, channels)
    write_gathers(folder / "streamer.sgy", (Gather(samples, nodes.DT, headers) for samples, headers in streamer))
    (samples, headers), (primaries, _) = (nodes.node_gather(shots, 0, planes, on) for on in (True, False))
    node = Gather(samples, nodes.DT, headers).with_headers(wbt_ms=headers["source_water_depth_m"] / 0.75, trace_id=1)
    return node, primaries


def improvement(node, primaries, result, rows, high_hz=None):
    result = result.take(np.argsort(result["shot"]))
    errors = np.array([node.samples - primaries, result.samples - primaries]) * node.times
    errors = fft.irfft(fft.rfft(errors) * butterworth(fft.rfftfreq(node.ns, node.dt), high_hz=high_hz))
    return decibels(*errors[:, rows])


def test_joint_subtraction_beats_srme_below_8_hz_and_beyond_the_streamers_offsets(tmp_path):
    node, primaries = survey(tmp_path, LINE, Planes(), channels=28)  # offsets to 440 m
    srme, joint = (process(node, steps + SUBTRACT, tmp_path) for steps in (SRME, SRME + MWD))
    near, far = node.offsets < 600, (node.offsets > 1000) & (node.offsets < 1500)
    assert improvement(node, primaries, srme, near) > 8
    assert improvement(node, primaries, joint, near, 8) > improvement(node, primaries, srme, near, 8) + 1
    assert improvement(node, primaries, joint, far) > improvement(node, primaries, srme, far) + 3


def test_srme_adds_the_multiples_that_never_touch_the_seabed(tmp_path):
    node, primaries = survey(tmp_path, LINE, Planes(strengths=(0.3, 0.3, -0.25, 0.2, 0.1)), channels=80)
    mwd, joint = (process(node, steps + SUBTRACT, tmp_path) for steps in (MWD, SRME + MWD))
    near = node.offsets < 1000
    assert improvement(node, primaries, joint, near) > max(improvement(node, primaries, mwd, near) + 5, 14)


def test_a_sloping_seabed_needs_its_bathymetry(tmp_path):
    node, primaries = survey(tmp_path, LINE, Planes((400, 900), (0.4, 0.05), slope=0.1))
    level = node.with_headers(source_water_depth_m=400)
    right, wrong = (improvement(node, primaries, process(gather, MWD), node.offsets < 1000) for gather in (node, level))
    assert right > max(14, wrong + 8)


@pytest.mark.parametrize("steps", [MWD, SRME], ids=["mwd", "srme"])
def test_shots_on_an_areal_grid(tmp_path, steps):
    along = 40.0 * np.arange(-12, 13)
    shots = (along + 1j * along[:, None]).ravel()
    node, primaries = survey(tmp_path, shots, Planes((150, 420), (0.4, 0.1), peak_hz=12, ns=260))
    result = process(node, steps.replace("}", ", aperture_m: 450, spacing_m: 20}"), tmp_path)
    assert improvement(node, primaries, result, node.offsets < 300) > 11


def test_two_sources_along_one_sail_line_are_a_line(tmp_path):
    node, primaries = survey(tmp_path, LINE[30:-30] + 25j * (-1) ** np.arange(81), Planes(ns=400))
    outcome = run_steps(node, SRME + MWD + SUBTRACT, tmp_path)
    assert "the shots lie on a line" in outcome.remarks.notices
    assert improvement(node, primaries, outcome.gather, node.offsets < 600) > 18


def test_a_primary_just_under_the_first_multiple_survives(tmp_path):
    planes = Planes((300, 620, 810, 1060, 1280), (0.4, 0.12, -0.1, 0.12, 0.1), ns=500)
    node, primaries = survey(tmp_path, LINE[10:-10], planes, channels=96, every=2)
    assert improvement(node, primaries, process(node, SRME + MWD + SUBTRACT, tmp_path), node.offsets < 800) > 14


def test_the_streamer_survey_is_indexed_once_for_all_nodes_and_again_when_it_changes(tmp_path, monkeypatch):
    opened, index = [], StreamerSurvey.__init__
    monkeypatch.setattr(StreamerSurvey, "__init__", lambda self, source: opened.append(1) or index(self, source))
    for times, channels in enumerate((12, 16), 1):
        node, _ = survey(tmp_path, LINE[60:80], Planes(ns=250), channels)
        process(
            concatenate([node.with_headers(receiver_x_m=node["receiver_x_m"] + x) for x in (0, 1, 2)]), SRME, tmp_path
        )
        assert len(opened) == times


def test_the_sum_over_bounce_points_passes_the_dot_test():
    random = np.random.default_rng(0)
    field, data, legs = (random.standard_normal((n, 16), np.float32).view(np.complex64) for n in (9, 6, 4))
    shots, points, rows, weights = *random.integers(0, [6, 9, 4], (40, 3)).T.copy(), random.random(40)
    forward, adjoint = np.zeros_like(data), np.zeros_like(field)
    add_bounces(forward, shots, field, points, legs, rows, weights)
    add_bounces(adjoint, points, data, shots, legs.conj(), rows, weights)
    assert np.vdot(data, forward) == pytest.approx(np.vdot(adjoint, field), rel=1e-4)


def test_a_swath_is_an_area_and_a_bent_line_is_a_line():
    x = 50.0 * np.arange(-60, 61)
    for shots, dimensions in (((x + 50j * np.arange(5)[:, None]).ravel(), 2), (x + 0.12j * np.abs(x), 1)):
        gather = make_gather(np.ones((len(shots), 4)), source_x_m=shots.real, source_y_m=shots.imag)
        assert Layout.of(gather, "source").positions.shape[1] == dimensions


def test_a_node_beside_the_line_is_warned_of():
    samples, headers = nodes.node_gather(LINE[40:100], 200j, Planes(ns=300))
    outcome = run_steps(Gather(samples, nodes.DT, headers).with_headers(wbt_ms=400), MWD)
    assert "to the side" in outcome.remarks.warnings[0]
