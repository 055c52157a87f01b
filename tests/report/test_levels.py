import numpy as np
import pytest

from seisflow.report.levels import display_power

TIMES = np.arange(1, 601) / 600
NOISE = np.random.default_rng(0).standard_normal((60, 600)) * (TIMES > 0.15)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_decay_by_a_power_of_time_is_undone(power):
    assert display_power(NOISE / TIMES ** (power + 0.25)) == power


def test_a_bright_deep_reflector_does_not_hide_the_seabed_of_a_level_section():
    strength = np.interp(TIMES, [0, 0.55, 0.65, 0.75, 1], [1, 1, 1.8, 1, 0.5])
    assert display_power(NOISE * strength) == 0


def test_nothing_to_measure_gives_no_gain():
    assert display_power(np.zeros((3, 100))) == display_power(np.ones((3, 5))) == 0
