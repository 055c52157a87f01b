"""A hull-mounted chirp profiler over a slope in deep water, with a recording delay that follows the seabed."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.synthetic.earth import WATER
from seisflow.synthetic.streamer import EASTING, NORTHING

DT, NS = 5e-5, 2000
BAND_HZ = (2000, 6000)
_PING_M = 2.5
_PING_SECONDS = 1.0
_DELAY_STEP_MS = 20  # the operator moves the window in such steps
_HEAVE_M = 0.3
_BEDS = 26


@dataclass(frozen=True)
class Profile:
    """Pings that the instrument has already correlated with its pulse."""

    pings: int
    seed: int = 0

    def seabed(self, x: np.ndarray) -> np.ndarray:
        """Two-way time in seconds."""
        return 5.0 + 0.25 * np.sin(x / 40_000) + 0.012 * np.sin(x / 700) + 0.002 * np.sin(x / 170)

    def heave(self, pings: np.ndarray) -> np.ndarray:
        """Two-way delay in seconds."""
        clock = 2 * np.pi * _PING_SECONDS * pings
        return 2 * _HEAVE_M / WATER * (np.sin(clock / 6.1) + 0.7 * np.sin(clock / 8.3 + 1) + 0.4 * np.sin(clock / 4.7))

    def delays_ms(self, pings: np.ndarray) -> np.ndarray:
        return _DELAY_STEP_MS * np.floor(self.seabed(_PING_M * pings) * 1e3 / _DELAY_STEP_MS - 0.5)

    def samples(self, pings: np.ndarray) -> np.ndarray:
        """From each ping's delay on. The beds drape the seabed, and thicken and thin along the line."""
        earth, x = np.random.default_rng(7), _PING_M * pings[:, None]
        thickness = earth.uniform(0.6e-3, 3.6e-3, _BEDS) * (
            1 + 0.8 * np.sin(x / earth.uniform(300, 900, _BEDS) + earth.uniform(0, 7, _BEDS))
        )
        below = np.c_[0 * x, np.cumsum(thickness, axis=1)]
        strengths = np.r_[0.2, earth.normal(0, 0.07, _BEDS)] * np.exp(-below / 0.035)
        start = self.seabed(x) + self.heave(pings)[:, None] - self.delays_ms(pings)[:, None] / 1e3
        # Spikes on a finer axis, shared between neighbouring samples, are then cut to the pulse's band.
        fine, length = 8, 2048
        places = np.minimum((start + below) / DT * fine, fine * length - 2)
        spikes, rows = np.zeros((len(pings), fine * length), np.float32), np.arange(len(pings))[:, None]
        np.add.at(spikes, (rows, places.astype(int)), strengths * (1 - places % 1))
        np.add.at(spikes, (rows, places.astype(int) + 1), strengths * (places % 1))
        into = np.clip((fft.rfftfreq(length, DT) - BAND_HZ[0]) / (BAND_HZ[1] - BAND_HZ[0]), 0, 1)
        noise = np.random.default_rng([self.seed, int(pings[0])]).standard_normal((len(pings), length), np.float32)
        spectra = fft.rfft(spikes)[:, : length // 2 + 1] + 0.002 * fft.rfft(noise)
        return fft.irfft(spectra * np.sin(np.pi * into).astype(np.float32))[:, :NS]

    def headers(self, pings: np.ndarray) -> dict[str, np.ndarray]:
        x, ones = EASTING + _PING_M * pings, np.ones(len(pings))
        places = {"source_x_m": x, "receiver_x_m": x, "source_y_m": NORTHING * ones, "receiver_y_m": NORTHING * ones}
        return {"shot": pings + 1.0, "channel": ones, **places}
