import numpy as np
import pytest

from seisflow.kernels.multiples.sparse_radon import Known, Spectrum, Zone, modelled_traces, sparse_model
from seisflow.kernels.signal.radon import RadonOperator
from tests.helpers import decibels

DT = 0.004


@pytest.mark.parametrize("frequencies", range(140, 153))  # some end near the length of the model's own axis
def test_the_lowest_frequencies_are_fitted_wherever_the_band_ends(frequencies):
    positions, times = np.linspace(0, 1, 24), np.arange(400) * DT
    pulses = np.exp(-(((times - 0.6 - 0.2 * positions[:, None]) / 0.06) ** 2))
    noise = 0.02 * np.random.default_rng(0).standard_normal(pulses.shape)
    gather = (pulses + noise).astype(np.float32)
    step_hz = Spectrum.of(gather, DT, 0, 100).frequencies[0]
    spectrum = Spectrum.of(gather, DT, 0, frequencies * step_hz)
    operator = RadonOperator(spectrum.frequencies, positions, np.linspace(-0.1, 0.4, 41))
    model = sparse_model(spectrum, Known.of(gather), operator, 12, 0.1)

    nothing = Zone(np.zeros(len(spectrum.taus)), np.full(len(spectrum.taus), -np.inf))
    error = modelled_traces(model, nothing, spectrum, operator) - pulses
    assert decibels(error - error.mean(), pulses) < -20
