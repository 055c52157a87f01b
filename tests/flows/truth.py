"""Compares a section with the modelled earth that it should show."""

import numpy as np
from scipy import fft

import seisflow
from seisflow.kernels.signal.filters import ormsby
from seisflow.synthetic.streamer import EASTING


def likeness(path, earth, band, x_range, t_range, shrink=1):
    """The section's correlation with the true reflectivity, with both levelled in time.

    The band and the ranges are at the earth's own size, which is `shrink` times the section's.
    """
    section = seisflow.read(path)
    x, dt = (section["cdp_x_m"] - EASTING) * shrink, section.dt * shrink
    inside, frequencies = (x > x_range[0]) & (x < x_range[1]), fft.rfftfreq(2048, dt)
    spectra = fft.rfft(section.samples[inside], 2048), earth.reflectivity(x[inside], frequencies)
    pair = fft.irfft(np.array(spectra) * ormsby(frequencies, band))[..., slice(*(round(t / dt) for t in t_range))]
    levels = [np.convolve((each**2).mean(axis=0), np.ones(101), "same") for each in pair]
    return np.corrcoef((pair / np.sqrt(levels)[:, None]).reshape(2, -1))[0, 1]
