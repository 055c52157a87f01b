import numpy as np
import pytest

from seisflow.kernels.multiples.leftovers import leftovers
from tests.helpers import ricker

DT, NS, PERIOD = 0.004, 500, 8
SEABED = 0.4 + 0.03 * np.sin(np.arange(120) / 15)


def section(r, late=0.0):
    """A seabed of unit height over dipping beds, each with a bounce in the water of -r times its size."""
    rng = np.random.default_rng(1)
    beds = rng.uniform(0.55, 1.9, (25, 1)) + rng.uniform(-6e-4, 6e-4, (25, 1)) * np.arange(len(SEABED))
    times, sizes = np.r_[SEABED[None], beds], np.r_[1, rng.normal(0, 0.15, 25)]
    return np.tensordot(sizes, ricker(times, NS) - r * ricker(times + SEABED + late, NS), 1).astype(np.float32)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_echo_is_the_seabeds_coefficient_and_the_autocorrelation_nearly(polarity):
    found = leftovers(polarity * section(0.25), SEABED / DT, PERIOD)
    assert found.echo.size == pytest.approx(0.25, abs=0.03)
    assert 0.08 < found.autocorrelation.size < 0.35
    assert found.echo.stands_out
    assert found.autocorrelation.stands_out
    assert found.echo.lags[(polarity * found.hung).mean(axis=0).argmin()] == 0


def test_beds_alone_are_not_taken_for_multiples():
    found = leftovers(section(0), SEABED / DT, PERIOD)
    assert not found.echo.stands_out
    assert not found.autocorrelation.stands_out


def test_dead_traces_a_delay_and_a_missing_static_do_not_hide_them():
    samples = section(0.25, late=0.012)
    samples[::3] = 0
    found = leftovers(samples[:, 60:], SEABED / DT, PERIOD, first=60)
    assert found.echo.size == pytest.approx(0.25, abs=0.03)


def test_peg_legs_are_seen_where_the_seabed_is_muted():
    found = leftovers(section(0.3) * (np.arange(NS) * DT > 0.5), SEABED / DT, PERIOD)
    assert found.echo is None
    assert found.autocorrelation.stands_out


@pytest.mark.parametrize(
    ("samples", "seabed"), [(section(0.3)[:, :170], 100), (section(0.3), 8), (np.zeros((120, NS)), 100)]
)
def test_nothing_is_said_off_the_record_within_the_wavelet_or_of_zeros(samples, seabed):
    assert leftovers(samples, np.full(120, seabed), PERIOD) is None
