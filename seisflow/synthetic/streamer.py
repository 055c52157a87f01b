"""Shot records of a towed streamer: arrivals with absorption and ghosts, an air gun's bubble, and the sea's noise."""

from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
from scipy import fft

from seisflow.machine_code import cached
from seisflow.synthetic import rays
from seisflow.synthetic.earth import WATER, Earth

EASTING, NORTHING = 400_000.0, 5_560_000.0  # of the first shot, in UTM zone 55 south
Q_REFERENCE_HZ = 30.0  # absorption leaves this frequency at the modelled time
_TAPS, _LEAD = 112, 24  # samples in a tabled pulse, and before its time
_FRACTIONS, _LOSS_STEP = 32, 1e-4  # it is tabled for so many places in a sample, and for losses so many seconds apart
_MARGIN_M = 2500  # of earth beyond the line's ends, from which dipping beds still reflect
_DIRECT_STRENGTH, _DIRECT_DECAY, _DIRECT_COSINE = 2e4, 1.6, 0.15


@dataclass(frozen=True)
class Survey:
    """Times are in seconds and lengths in metres. Noise levels are in the samples' units."""

    channels: int
    ns: int
    dt: float
    near_offset: float
    group_interval: float = 12.5
    shot_interval: float = 25.0
    source_depth: float = 6.0
    cable_depth: float = 8.0
    wave_height: float = 0.0  # standard deviation of both depths from shot to shot
    surface_reflection: float = 1.0
    delay: float = 0.0  # of the instrument
    bubble_period: float = 0.118
    bubble_strength: float = 0.4
    corner_hz: float = 70.0  # where the gun's spectrum begins to fall
    multiples: bool = True
    direct_wave: bool = True
    noise: float = 0.0
    swell: float = 0.0
    spikes: int = 0  # in a shot

    @property
    def offsets(self) -> np.ndarray:
        return self.near_offset + self.group_interval * np.arange(self.channels)

    def gun(self, frequencies: np.ndarray) -> np.ndarray:
        """The minimum-phase spectrum of the notional source as recorded, without ghosts."""
        s = 1j * frequencies
        echo = self.bubble_strength * np.exp(-2 * np.pi * s * self.bubble_period) / (1 + s / 30)
        # The recorder has a low cut at 3 Hz, and a four-pole Butterworth high cut at 0.6 of the Nyquist frequency.
        low, high = s / 3, s * self.dt / 0.3
        recorder = low / (1 + low) / ((1 + 0.765 * high + high**2) * (1 + 1.848 * high + high**2))
        return recorder / (1 + s / self.corner_hz) / (1 - echo)

    def signature(self, degrees: float | None = 0.0, length: float = 0.8) -> np.ndarray:
        """The far field at an angle from the vertical, with the source ghost; or with None, without it."""
        frequencies = fft.rfftfreq(4096, self.dt)
        spectrum = self.gun(frequencies) * _pulse(frequencies * self.dt)
        if degrees is not None:
            delay = 2 * self.source_depth * np.cos(np.radians(degrees)) / WATER
            spectrum *= 1 - self.surface_reflection * np.exp(-2j * np.pi * frequencies * delay)
        return np.roll(fft.irfft(spectrum), _LEAD)[: _LEAD + round(length / self.dt)]

    @property
    def signature_times(self) -> np.ndarray:
        return (np.arange(len(self.signature())) - _LEAD) * self.dt


@dataclass(frozen=True, eq=False)
class Line:
    """Shot n is fired at x = n shot intervals, and the cable trails behind it."""

    earth: Earth
    survey: Survey
    shots: int
    seed: int = 0

    @cached_property
    def _events(self) -> rays.Events:
        survey = self.survey
        ends = -survey.offsets[-1] - _MARGIN_M, self.shots * survey.shot_interval + _MARGIN_M
        return rays.events(self.earth, *ends, survey.ns * survey.dt, survey.multiples)

    @cached_property
    def _pulses(self) -> np.ndarray:
        """Losses x fractions of a sample x taps: an impulse after absorption at constant Q (Kjartansson, 1979)."""
        dt = self.survey.dt
        losses = np.arange(0, self.survey.ns * dt / self.earth.q + 2 * _LOSS_STEP, _LOSS_STEP)[:, None, None]
        frequencies = np.maximum(fft.rfftfreq(512, dt), 1e-6)
        absorbed = np.exp(losses * frequencies * (2j * np.log(frequencies / Q_REFERENCE_HZ) - np.pi))
        delays = (_LEAD + np.arange(_FRACTIONS)[:, None] / _FRACTIONS) * dt
        spectra = absorbed * _pulse(frequencies * dt) * np.exp(-2j * np.pi * frequencies * delays)
        tail = np.clip((_TAPS - np.arange(_TAPS)) / 30, 0, 1)
        return (fft.irfft(spectra)[..., :_TAPS] * tail).astype(np.float32)

    def shot(self, number: int) -> np.ndarray:
        """Channels x samples, nearest first."""
        survey, random = self.survey, np.random.default_rng([self.seed, number])
        found = rays.arrivals(self._events.curves, number * survey.shot_interval - self._events.first_m, survey.offsets)
        source, cable = np.array([survey.source_depth, survey.cable_depth]) + random.normal(0, survey.wave_height, 2)
        if survey.direct_wave:
            found = np.concatenate([found, _direct_wave(survey.offsets)[None]])
        found[..., rays.TIME] += survey.delay
        # Each cosine becomes the one-way delay from the surface, and all the times become samples.
        found[..., [rays.SOURCE_COSINE, rays.CABLE_COSINE]] *= np.array([source, cable]) / WATER
        found[..., [rays.TIME, rays.SOURCE_COSINE, rays.CABLE_COSINE]] /= survey.dt
        length = fft.next_fast_len(survey.ns + round(1 / survey.dt), real=True)
        samples = _ghosted(found, self._pulses, survey.ns, survey.surface_reflection)
        gun = survey.gun(fft.rfftfreq(length, survey.dt)).astype(np.complex64)
        return fft.irfft(fft.rfft(samples, length) * gun, length)[:, : survey.ns] + sea_noise(survey, random)

    def headers(self, number: int) -> dict[str, np.ndarray]:
        """For a straight line along x."""
        survey, source = self.survey, number * self.survey.shot_interval
        receivers = source - survey.offsets
        values = {
            "shot": number + 1001,
            "shotpoint": number + 1001,
            "channel": np.arange(survey.channels) + 1,
            "offset_m": survey.offsets,
            "source_x_m": EASTING + source,
            "receiver_x_m": EASTING + receivers,
            "source_y_m": NORTHING,
            "receiver_y_m": NORTHING,
            "source_depth_m": survey.source_depth,
            "receiver_elevation_m": -survey.cable_depth,
            "source_water_depth_m": self.water_depth(np.array(source)),
            "receiver_water_depth_m": self.water_depth(receivers),
        }
        return {name: np.full(survey.channels, value, float) for name, value in values.items()}

    def water_depth(self, x: np.ndarray) -> np.ndarray:
        return self.earth.seabed.time(x) * WATER / 2


def _direct_wave(offsets: np.ndarray) -> np.ndarray:
    """As an arrival at a grazing angle, whose ghosts nearly cancel it and make it fall faster than by spreading."""
    arrival = np.zeros((len(offsets), rays.LOSS + 1))
    arrival[:, rays.TIME], arrival[:, rays.AMPLITUDE] = offsets / WATER, _DIRECT_STRENGTH / offsets**_DIRECT_DECAY
    arrival[:, [rays.SOURCE_COSINE, rays.CABLE_COSINE]] = _DIRECT_COSINE
    return arrival


def sea_noise(survey: Survey, random: np.random.Generator) -> np.ndarray:
    """Hiss, swell on a few channels, and spikes, for one shot."""
    noise = random.standard_normal((survey.channels, survey.ns), np.float32) * np.float32(survey.noise)
    if survey.swell:
        rough = np.convolve(random.random(survey.channels) < 0.05, [0.5, 1, 0.6], "same")
        rows, frequencies = np.flatnonzero(rough), fft.rfftfreq(survey.ns, survey.dt)
        white = fft.rfft(random.standard_normal((len(rows), survey.ns)))
        shape = frequencies / (1 + (frequencies / 5) ** 6)
        swell = fft.irfft(white * shape / np.sqrt(np.mean(shape**2)), survey.ns)
        surge = np.sin(np.pi * (np.arange(survey.ns) * survey.dt / 2.5 + random.random((len(rows), 1)))) ** 2
        noise[rows] += survey.swell * rough[rows, None] * surge * swell
    places = random.integers([0, int(0.9 * survey.ns)], [survey.channels, survey.ns], (survey.spikes, 2))
    noise[tuple(places.T)] += random.choice([-1, 1], survey.spikes) * 30 * survey.swell
    return noise


def _pulse(cycles_a_sample: np.ndarray) -> np.ndarray:
    """A roll-off near Nyquist that keeps an impulse short wherever it falls between samples."""
    return np.cos(np.pi / 2 * np.clip((cycles_a_sample - 0.34) / 0.16, 0, 1)) ** 2


@cached
@numba.njit(nogil=True, fastmath=True)
def _ghosted(found: np.ndarray, pulses: np.ndarray, ns: int, reflection: float) -> np.ndarray:
    """`found` holds times, and the one-way delays from the surface to the source and the cable, in samples."""
    traces = np.zeros((found.shape[1], ns + _TAPS), np.float32)
    for channel in range(found.shape[1]):
        for event in range(found.shape[0]):
            time, amplitude, source, cable, loss = found[event, channel]
            bank = pulses[min(int(loss / _LOSS_STEP + 0.5), len(pulses) - 1)]
            for ghosts in range(4):
                place = time + (source if ghosts & 1 else -source) + (cable if ghosts & 2 else -cable)
                whole, fraction = divmod(int(place * _FRACTIONS + 0.5), _FRACTIONS)
                if 0 <= whole < ns:
                    weight = np.float32(amplitude * (-reflection) ** ((ghosts & 1) + (ghosts >> 1)))
                    trace, pulse = traces[channel, whole:], bank[fraction]
                    for tap in range(_TAPS):
                        trace[tap] += weight * pulse[tap]
    return traces[:, _LEAD : _LEAD + ns]
