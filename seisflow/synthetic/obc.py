"""A seabed cable's hydrophones and geophones, modelled by image sources in an earth of constant velocity."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.synthetic.earth import WATER

SEABED_REFLECTION = 0.4
REFLECTORS = ((420, 0.12), (690, -0.1), (1010, 0.14), (1380, 0.1), (1750, -0.12))  # depth in metres, and strength


@dataclass(frozen=True, eq=False)
class DualSensor:
    """Shots x samples at one receiver. `primaries` are the reflections from below, without any reverberation."""

    hydrophone: np.ndarray
    geophone: np.ndarray
    up: np.ndarray
    primaries: np.ndarray


def receiver_gather(
    offsets: np.ndarray, depth: float, ns: int = 751, dt: float = 0.004, resonance_hz: float | None = 60.0
) -> DualSensor:
    """The geophone is a damped 10 Hz element that resonates on the seabed, or with None an ideal one."""
    times = np.arange(ns) * dt
    up, down, primaries, velocity = np.zeros((4, len(offsets), ns))

    def arrive(field: np.ndarray, path: float, strength: float, sign: int) -> None:
        """A 25 Hz Ricker wavelet from an image source that far above or below."""
        distance = np.hypot(offsets, path)[:, None]
        phase = (np.pi * 25 * (times - distance / WATER)) ** 2
        wave = 1e3 * strength / distance * (1 - 2 * phase) * np.exp(-np.minimum(phase, 50))
        field += wave
        velocity[:] += sign * wave * path / distance

    for bounces in range(14):
        echo, extra = (-SEABED_REFLECTION) ** bounces, 2 * bounces * depth
        arrive(down, depth + extra, echo, -1)
        arrive(up, depth + extra, echo * SEABED_REFLECTION, 1)
        for reflector, strength in REFLECTORS:
            arrive(up, 2 * reflector + depth + extra, echo * strength, 1)
            arrive(down, 2 * reflector + 3 * depth + extra, -echo * strength, -1)
    for reflector, strength in REFLECTORS:
        arrive(primaries, 2 * reflector + depth, strength, 0)
    if resonance_hz:
        element, ground = (1j * fft.rfftfreq(2 * ns, dt) / corner for corner in (10, resonance_hz))
        response = 0.01 * element**2 / (1 + 1.4 * element + element**2) * (1 + ground) / (1 + ground + ground**2)
        velocity = fft.irfft(fft.rfft(velocity, 2 * ns) * response)[:, :ns]
    return DualSensor(up + down, velocity, up, primaries)


def cable(receivers: int, seed: int = 0) -> list[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Samples at 4 ms and headers for each receiver: 121 shots on the hydrophone, then on the geophone, with noise."""
    random, offsets, gathers = np.random.default_rng(seed), 12.5 * np.arange(-60, 61), []
    for number in range(receivers):
        depth, place = 70 + 20 * np.sin(number / 5), 10_000 + 50.0 * number
        pair = receiver_gather(offsets, depth, resonance_hz=random.uniform(45, 70))
        samples = np.array([pair.hydrophone, pair.geophone])
        samples += 0.02 * samples[..., 400:].std(axis=(1, 2), keepdims=True) * random.standard_normal(samples.shape)
        headers = {
            "shot": 4 * number + np.arange(len(offsets)) + 1,
            "channel": number + 1,
            "trace_id": [[11], [12]],
            "offset_m": -offsets,
            "source_x_m": place + offsets,
            "receiver_x_m": place,
            "receiver_water_depth_m": depth,
        }
        columns = {name: np.full(samples.shape[:2], value, float).ravel() for name, value in headers.items()}
        gathers.append((samples.reshape(-1, samples.shape[2]).astype(np.float32), columns))
    return gathers
