import numpy as np
import pytest
from scipy import fft

from seisflow.synthetic.finite_difference import band, highest_frequency, shot_record

CELL, DT, NS = 6.25, 0.004, 150
FREQUENCIES = fft.rfftfreq(1024, DT)


def rays(*arrivals):
    """The trace of point-source arrivals in water, each a path's length and its reflection coefficient."""
    spectrum = sum(1e3 * factor / path * np.exp(-2j * np.pi * FREQUENCIES * path / 1500) for path, factor in arrivals)
    return fft.irfft(band(FREQUENCIES, highest_frequency(CELL, 1500)) * spectrum)[:NS]


def test_the_direct_wave_the_ghost_and_a_density_step_have_their_exact_times_and_strengths():
    velocity, density = np.full((110, 80), 1500.0), np.full((110, 80), 1000.0)
    density[60:] = 3000  # reflects a half at every angle, from between two rows
    (trace,) = shot_record(velocity, density, CELL, (40, 20), (40, np.array([52])), DT, NS)
    floor = 2 * 19.5 * CELL
    bounces = [(np.hypot(200, 500 + floor * n), -(0.5**n) * (2 if n == 1 else 1)) for n in (0, 1)]
    expected = rays((200, 1), (np.hypot(200, floor), 0.5), *bounces)
    assert np.corrcoef(trace, expected)[0, 1] > 0.99
    assert trace @ expected / (expected @ expected) == pytest.approx(1, abs=0.03)
