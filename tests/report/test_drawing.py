from dataclasses import replace

import numpy as np
import pytest

from seisflow.core.figures import Image
from seisflow.core.scale import Scale
from seisflow.engine.sampling import Comparison, Panel
from seisflow.modules.state import State
from seisflow.report import charts, comparisons
from tests.helpers import make_gather, ricker


def panel(ns, dt, peak_hz, **facts):
    state = State(dt, ns, 4, frozenset(), scale=Scale.of(peak_hz, dt), facts=facts)
    return Panel.of(make_gather(ricker(np.full(4, ns * dt / 2), ns, dt, peak_hz), dt), state=state)


def test_a_wavelet_finer_than_a_pixel_is_drawn_by_its_strength_and_any_other_with_its_sign():
    chirp, air_gun = (
        comparisons.section_figure(one)[0].axes[0] for one in (panel(8000, 5e-5, 4000), panel(4000, 0.002, 25))
    )
    assert [text.get_text() for text in chirp.texts] == ["rms strength"]
    assert chirp.images[0].get_array().max() > 0.3
    assert not air_gun.texts
    assert air_gun.images[0].get_array().min() < -0.3


def test_autocorrelation_lags_follow_the_lines_scale():
    def longest_lag(one):
        figure, _ = comparisons.step_figure(Comparison("here", {"before": one, "after": one}), False, True)
        return figure.axes[-1].get_xlim()[1]

    assert longest_lag(panel(500, 0.004, 30)) == pytest.approx(500)
    assert longest_lag(panel(500, 0.004 / 16, 30 * 16)) == pytest.approx(500 / 16)


def test_a_conversion_to_depth_is_shown_on_two_axes_with_no_spectrum():
    before = replace(panel(200, 0.004, 25), start_ms=400)
    after = panel(200, 0.004, 25, depth_interval_m="4", depth_datum="seabed")
    figure, _ = comparisons.step_figure(Comparison("here", {"before": before, "after": after}), True, False)
    assert [axes.get_ylabel() for axes in figure.axes] == ["Time (ms)", "Depth below the seabed (m)"]
    assert [round(axes.get_ylim()[1]) for axes in figure.axes] == [398, -2]


def test_a_step_that_changes_nothing_leaves_its_spectra_readable():
    one = panel(500, 0.004, 30)
    graph = comparisons.step_figure(Comparison("here", {"before": one, "after": one}), False, False)[0].axes[-1]
    assert (graph.get_ylim(), len(graph.lines)) == ((-70, 3), 2)


def test_only_traces_that_pass_unchanged_go_without_a_picture():
    one = panel(500, 0.004, 30)
    assert comparisons.shows_nothing(Comparison("", {"before": one, "after": one}))
    assert not comparisons.shows_nothing(Comparison("", {"before": one, "after": replace(one, scale=2 * one.scale)}))
    assert not comparisons.shows_nothing(Comparison("", {"before": one, "after": one, "model": one}))


def test_a_map_of_classes_has_a_legend_and_keeps_a_single_cell():
    values = np.zeros((400, 480))
    values[200, 7] = 2
    image = Image("", "Shot", "Channel", np.arange(400), np.arange(480), values, classes=("kept", "flipped", "killed"))
    (axes,) = charts.side_by_side([image]).axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["kept", "flipped", "killed"]
    flipped, (killed,) = (collection.get_paths() for collection in axes.collections)
    assert not flipped
    assert killed.contains_point((200, 7))


def test_the_frequency_axis_follows_the_band_and_not_the_sampling():
    one = panel(4000, 5e-5, 500)
    graph = comparisons.step_figure(Comparison("here", {"before": one, "after": one}), False, False)[0].axes[-1]
    assert 1400 < graph.get_xlim()[1] < 2500


def test_a_semblance_panel_ends_a_little_beyond_its_picks():
    picks = {"picks": (np.array([1500, 1750]), np.array([0, 99]))}
    image = Image("", "", "", np.linspace(1400, 4200, 50), np.arange(100), np.ones((50, 100)), "Semblance", picks)
    assert charts.side_by_side([image]).axes[0].get_xlim()[1] == pytest.approx(2450)
