"""The water layer's Green's function, by Rayleigh integrals along a line and by phase shifts on a grid."""

import numpy as np
import pytest
from scipy import fft, signal, special

from seisflow.kernels.multiples.bathymetry import NearTraces, on_map, true_depths
from seisflow.kernels.multiples.gridded_bounce import bounced
from seisflow.kernels.multiples.water_layer import bounces
from seisflow.kernels.signal.windows import cosine_ramp
from tests.helpers import decibels, ricker

SPACING, STATIONS, NS, DT = 12.5, 160, 256, 0.004
X = SPACING * np.arange(STATIONS)
OMEGA = 2 * np.pi * fft.rfftfreq(NS, DT)[:62] - 3j
PULSE = fft.rfft(ricker(0.08, NS, peak_hz=20))[:62]
NEAR = slice(60, 101)  # within 250 m of the source, which is at station 80


def taper(metres):
    return cosine_ramp(metres, 1600, 900)


def traces(spectra):
    return fft.irfft(spectra * PULSE, NS)


def by_integrals(seabed):
    """A shot of the Green's function."""
    impulse, source = np.eye(1, STATIONS, 80, dtype=np.complex64), np.array([80])
    greens = bounces(seabed(SPACING / 2 * np.arange(2 * STATIONS)), SPACING, 64, taper, OMEGA, 1500)
    return traces(np.transpose([green.at_receivers(impulse, source, (0, 1))[0] for green in greens]))


def by_phase_shifts(seabed):
    impulse = np.outer(np.arange(STATIONS) == 80, np.ones(len(OMEGA))).astype(np.complex64)
    return traces(bounced(impulse, seabed(X), SPACING, taper, OMEGA, 1500))


@pytest.mark.parametrize("method", [by_integrals, by_phase_shifts])
def test_a_level_seabed_gives_the_wave_of_the_image_source(method):
    distances, wavenumbers = np.hypot(X - 1000, 300)[:, None], OMEGA / 1500
    exact = traces(-0.5j * wavenumbers * special.hankel2(1, wavenumbers * distances) * 300 / distances * SPACING)
    assert decibels((method(lambda x: 150 + 0 * x) - exact)[NEAR], exact[NEAR]) < -25


def test_the_two_methods_agree_over_sand_waves_that_focus_the_reflection():
    one, other = (method(lambda x: 200 + 8 * np.sin(x / 45))[NEAR] for method in (by_integrals, by_phase_shifts))
    assert decibels(one - other, one) < -18


def test_a_step_in_the_seabed_diffracts():
    step, level = by_integrals(lambda x: np.where(x < 1200, 150.0, 165.0)), by_integrals(lambda x: 150 + 0 * x)
    envelope = np.abs(signal.hilbert(step - level))[70]  # 125 m the other way, where no ray comes from the step
    assert envelope.argmax() * DT - 0.08 == pytest.approx((np.hypot(200, 157) + np.hypot(325, 157)) / 1500, abs=0.008)
    assert envelope.max() > 0.01 * np.abs(level[70]).max()


@pytest.mark.parametrize("given", ["picks", "soundings"])
def test_depths_on_a_slope_come_from_picks_and_from_soundings_alike(given):
    depths = 400 + 0.25 * X
    ranges = depths / np.hypot(1, 0.25)
    near = NearTraces(ricker(ranges / 750, 400), X, 0 * X, DT)
    found = true_depths(ranges if given == "picks" else depths, SPACING, near, 1500, 0.032)
    assert np.abs(found - depths)[20:-20].max() < 0.5


def test_depths_between_scattered_soundings_follow_their_plane():
    places, wanted = np.random.default_rng(0).uniform(0, 1000, (2, 400, 2)) @ [1, 1j]
    found = on_map(places, 300 + 0.1 * places.real - 0.05 * places.imag, wanted)
    assert np.abs(found - (300 + 0.1 * wanted.real - 0.05 * wanted.imag)).mean() < 0.2
