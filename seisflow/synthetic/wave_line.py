"""A streamer line modelled by finite differences, as it might come off the boat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from seisflow.synthetic import finite_difference
from seisflow.synthetic.earth import WATER
from seisflow.synthetic.geology import Geology
from seisflow.synthetic.streamer import EASTING, NORTHING, Survey, sea_noise

CELL = 6.25  # every distance and tow depth of the survey is a multiple of it
_MARGIN_CELLS = 40  # of earth beyond either end of the spread
_SHOT_SECONDS = 0.8  # between shots fired by the clock
_GRAVITY = 9.81


@dataclass(frozen=True, eq=False)
class WaveLine:
    """The earth and the survey are at the size of an air-gun line, and what is recorded is `shrink` times smaller."""

    geology: Geology
    survey: Survey
    shots: int
    shrink: float = 1
    by_the_clock: bool = False  # so the shot spacing follows the boat's speed
    heave: float = 0.0  # rms height of the swell that lifts source and cable, in recorded metres
    hum: float = 0.0  # amplitude of the mains, at 50 Hz
    dead: tuple[int, ...] = ()  # channels
    reversed: tuple[int, ...] = ()
    seed: int = 0

    @property
    def dt(self) -> float:
        return self.survey.dt / self.shrink

    @cached_property
    def _columns(self) -> np.ndarray:
        """Each shot's place, in cells."""
        speed = 1 + 0.15 * self.by_the_clock * np.sin(np.arange(self.shots) / 9)
        return np.rint((np.cumsum(speed) - 1) * self.survey.shot_interval / CELL).astype(int)

    def shot(self, number: int) -> np.ndarray:
        """Channels x samples, nearest first."""
        survey, random = self.survey, np.random.default_rng([self.seed, number])
        behind = np.rint(survey.offsets / CELL).astype(int)
        source = behind[-1] + _MARGIN_CELLS
        x = CELL * (self._columns[number] + np.arange(-source, _MARGIN_CELLS))
        rows = round(survey.source_depth / CELL), round(survey.cable_depth / CELL)
        samples = finite_difference.shot_record(
            *self.geology.grids(x, CELL), CELL, (rows[0], source), (rows[1], source - behind), survey.dt, survey.ns
        )
        length = fft.next_fast_len(2 * survey.ns, real=True)
        frequencies = fft.rfftfreq(length, survey.dt)
        places = CELL * (self._columns[number] - np.r_[0, behind]) / self.shrink
        lift = self._sea(places, number) * self.shrink
        delays = survey.delay + (lift[0] + lift[1:, None]) / WATER
        response = survey.gun(frequencies) * np.exp(-2j * np.pi * frequencies * delays)
        samples = fft.irfft(fft.rfft(samples, length) * response, length)[:, : survey.ns] + sea_noise(survey, random)
        samples += self.hum * np.sin(2 * np.pi * (50 * np.arange(survey.ns) * self.dt + random.random()))
        channels = np.arange(survey.channels) + 1
        return samples * (~np.isin(channels, self.dead) * np.where(np.isin(channels, self.reversed), -1, 1))[:, None]

    def _sea(self, places: np.ndarray, number: int) -> np.ndarray:
        """The height of a swell from ahead, as a sum of deep-water waves."""
        random = np.random.default_rng(self.seed)
        rates, phases = 2 * np.pi / random.uniform(4, 9, (8, 1)), random.uniform(0, 2 * np.pi, (8, 1))
        waves = np.cos(rates * number * _SHOT_SECONDS + rates**2 / _GRAVITY * places + phases)
        return self.heave * waves.sum(axis=0) / np.sqrt(len(rates) / 2)

    def signature(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and amplitudes of the vertical far field, with the source's ghost and time zero at the sea surface."""
        survey, lead = self.survey, 40
        frequencies = fft.rfftfreq(2048, survey.dt)
        band = finite_difference.band(frequencies, finite_difference.highest_frequency(CELL, WATER))
        ghost = 2j * np.sin(2 * np.pi * frequencies * survey.source_depth / WATER)
        samples = np.roll(fft.irfft(band * ghost * survey.gun(frequencies)), lead)[:240]
        return (np.arange(len(samples)) - lead) * self.dt, samples

    def headers(self, number: int) -> dict[str, np.ndarray]:
        """For a straight line along x. A boat that fires by the clock logs no depths."""
        survey, source = self.survey, CELL * self._columns[number]
        lengths = {"offset_m": survey.offsets, "source_x_m": source, "receiver_x_m": source - survey.offsets}
        if not self.by_the_clock:
            lengths |= {"source_depth_m": survey.source_depth, "receiver_elevation_m": -survey.cable_depth}
        values = {name: value / self.shrink + EASTING * name.endswith("x_m") for name, value in lengths.items()}
        values |= {"shot": number + 1001, "channel": np.arange(survey.channels) + 1}
        values |= {"source_y_m": NORTHING, "receiver_y_m": NORTHING}
        return {name: np.full(survey.channels, value, float) for name, value in values.items()}
