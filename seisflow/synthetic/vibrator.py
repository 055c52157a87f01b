"""A node's continuous record of a moving marine vibrator, modelled in time from the moment of each emission."""

import numpy as np
from scipy import fft

from seisflow.synthetic.earth import WATER

BOAT_SPEED = 2.5
IMAGES = ((0, 400, 1.0), (120, 1200, -0.6), (-200, 2000, 0.36))  # of the node: position, depth and strength
PASSES = ((3, 6, 40, 24), (5, 25, 12, 24), (20, 40, 20, 11), (40, 75, 8, 7))  # Hz, Hz, seconds, depth in metres
_FINER = 32


def linear_sweep(low_hz: float, high_hz: float, length: float, dt: float, taper: float = 0.25) -> np.ndarray:
    times = np.arange(round(length / dt)) * dt
    ends = np.sin(np.pi / 2 * np.minimum(np.minimum(times, times[::-1]) + dt, taper + dt) / (taper + dt)) ** 2
    return np.sin(2 * np.pi * (low_hz + (high_hz - low_hz) * times / length / 2) * times) * ends


def random_sweep(low_hz: float, high_hz: float, length: float, dt: float, seed: int = 0) -> np.ndarray:
    """Every frequency of the band at every moment, with random phases."""
    count = round(length / dt)
    band = np.interp(fft.rfftfreq(count, dt), [low_hz - 1, low_hz, high_hz, high_hz + 1], [0, 1, 1, 0])
    sweep = fft.irfft(band * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(band))), count)
    steps = np.arange(count)
    return sweep / np.abs(sweep).max() * np.minimum(np.minimum(steps, steps[::-1]) * dt / 0.1, 1)


def continuous_record(
    sweep: np.ndarray, dt: float, count: int, speed: float = BOAT_SPEED, depth: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The record cut into one trace a sweep, and where each sweep starts. The line is centred on the node, at zero.

    A negative speed sails the other way. With a `depth` the source has a ghost.
    """
    period = len(sweep) * dt
    starts = (np.arange(count) - count // 2) * speed * period
    fine = fft.irfft(fft.rfft(sweep), _FINER * len(sweep)) * _FINER
    times = np.arange(count * len(sweep)) * dt
    record = np.zeros(len(times))
    for position, below, strength in IMAGES:
        for height, sign in ((below, 1),) if depth is None else ((below - depth, 1), (below + depth, -1)):
            emitted = times
            for _ in range(3):
                distance = np.hypot(starts[0] + speed * emitted - position, height)
                emitted = times - distance / WATER
            signal = np.interp(emitted % period * _FINER / dt, np.arange(len(fine)), fine)
            record += 1e3 * sign * strength / distance * signal
    return record.reshape(count, -1).astype(np.float32), starts


def impulse_responses(positions: np.ndarray, ns: int, dt: float) -> np.ndarray:
    """What an impulsive source at rest at the sea surface, with no ghost, would give."""
    frequencies, spectra = fft.rfftfreq(4 * ns, dt), np.zeros((len(positions), 2 * ns + 1), complex)
    for position, below, strength in IMAGES:
        distance = np.hypot(positions - position, below)[:, None]
        spectra += 1e3 * strength / distance * np.exp(-2j * np.pi * frequencies * distance / WATER)
    return fft.irfft(spectra)[:, :ns]


def field_trial(
    length_m: float, speed: float = 1.0, dt: float = 0.004
) -> list[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Samples and headers of the four `PASSES`, sailed to and fro and padded to one length.

    Pass n numbers its shots from 10,000 n + 1.
    """
    ns, gathers = round(max(length for _, _, length, _ in PASSES) / dt), []
    for number, (low, high, length, depth) in enumerate(PASSES):
        count = round(length_m / speed / length) + 1
        samples, starts = continuous_record(
            linear_sweep(low, high, length, dt), dt, count, speed * (-1) ** number, depth
        )
        headers = {
            "shot": 10_000 * (number + 1) + np.arange(count) + 1,
            "channel": 1,
            "offset_m": -starts,
            "source_x_m": 100_000 + starts,
            "receiver_x_m": 100_000,
            "source_depth_m": depth,
        }
        columns = {name: np.full(count, value, float) for name, value in headers.items()}
        gathers.append((np.pad(samples, ((0, 0), (0, ns - samples.shape[1]))), columns))
    return gathers
