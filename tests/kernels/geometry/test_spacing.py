import numpy as np
import pytest

from seisflow.core.offsets import group_interval
from seisflow.kernels.geometry.spacing import nominal_interval, spacing_by_number
from seisflow.kernels.multiples.stations import station_interval


@pytest.mark.parametrize("tolerance", [0.005, 0.012])
@pytest.mark.parametrize("built", [1.5625, 3.125, 4.6875, 12.5, 15.625, 18.75, 28, 37.5, 60])
def test_a_stretched_cable_has_the_interval_that_it_was_built_with(built, tolerance):
    assert nominal_interval(1.001 * built, tolerance) == built


def test_an_interval_that_is_no_round_number_is_kept():
    assert nominal_interval(80 / 3) == pytest.approx(80 / 3, abs=1e-3)


@pytest.mark.parametrize("interval", [1.5625, 6.25, 12.5])
def test_whole_metres_and_missing_channels_do_not_disturb_an_interval(interval):
    channels = np.delete(np.arange(96), [20, 21, 22, 61])
    offsets = np.rint(100.2 + interval * channels)
    assert group_interval(offsets) == pytest.approx(interval, rel=0.01)
    assert spacing_by_number(offsets, channels, 16) == pytest.approx(interval, rel=0.01)


@pytest.mark.parametrize("interval", [1.5625, 3.125, 12.5, 18.75])
def test_stations_are_a_group_apart_though_offsets_are_whole_metres_and_a_channel_is_lost(interval):
    offsets = np.delete(np.round(7 + interval * np.arange(96)), 40)
    assert station_interval([offsets]) == pytest.approx(interval, rel=0.005)
