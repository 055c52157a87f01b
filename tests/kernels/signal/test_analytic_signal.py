import numpy as np
import pytest

from seisflow.kernels.signal.envelope import analytic_signal


@pytest.mark.parametrize("finer", [1, 4])
def test_a_wave_packet_becomes_its_envelope_times_a_turning_phase(finer):
    times = np.arange(200 * finer) / finer - 90.3
    packet = np.exp(-((times / 15) ** 2) + 0.9j * times)
    result = analytic_signal(packet.real[::finer].astype(np.float32), finer)
    assert result.dtype == np.complex64
    np.testing.assert_allclose(result, packet, atol=1e-5)


def test_the_real_part_is_the_trace_with_its_bias_and_its_highest_frequency():
    traces = 1 + np.random.default_rng(0).standard_normal((3, 51))
    np.testing.assert_allclose(analytic_signal(traces).real, traces, atol=1e-12)
