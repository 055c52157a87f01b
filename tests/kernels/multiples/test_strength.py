import numpy as np
import pytest

from seisflow.kernels.multiples.strength import seabed_coefficient
from tests.helpers import ricker


@pytest.mark.parametrize("unit", [1e-12, 1e25])
def test_the_coefficient_is_the_first_multiple_over_the_seabed_but_for_spreading(unit):
    seabed, direct = np.array([0.3, 0.32, 0.34]), np.full(3, 0.1)
    first, second = np.hypot(seabed, direct), np.hypot(2 * seabed, direct)
    samples = ricker(first, 400) / first[:, None] - 0.35 * ricker(second, 400) / second[:, None]
    found = seabed_coefficient((samples * unit).astype(np.float32), seabed / 0.004, direct / 0.004, 9)
    assert found == pytest.approx(0.35, rel=0.03)
