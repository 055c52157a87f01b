"""The water layer's Green's function along a line: down from the surface, off the seabed, and up again.

Both ways are Rayleigh integrals (Berkhout, 1982), and the seabed sends back the wave that reaches each of its points
(the Kirchhoff approximation), as in Wiggins (1988). So relief focuses the wave, and edges diffract it:

    G(b, r) = sum over seabed points p of  K(|p - b|) cos(a) dx  K(|r - p|) cos(c) ds
    K(d) = -ik/2 H1(kd) ~ sqrt(ik / 2 pi d) (1 + 3 / 8ikd) exp(-ikd)

where a is the angle from the vertical and c that from the seabed's normal. The reflection coefficient is left out.
Stations are those of `surface_convolution`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled

_BLOCK = 32  # stations whose seabed points are in one product
# Cycles from one station to the next, over which a leg fades out. A streamer's waves nearly all dip one way, so they
# stay distinct beyond half a cycle.
_FADING, _ALIASED = 0.55, 0.9
_COARSE_CYCLES = 0.4  # for a horizontal wave. Above it, two legs would alias on seabed points one station apart
_NEAR_FIELD = 0.4  # in radians of the least depth: the Hankel function's series diverges below this


class _Legs(NamedTuple):
    """Between seabed points and stations, each blocks x (whole stations, then half stations) x nearby stations."""

    nearness: np.ndarray  # one over the distance
    sines: np.ndarray
    down: np.ndarray  # amplitudes
    up: np.ndarray


@dataclass(frozen=True, eq=False)
class Bounce:
    """G at one frequency. Arrays are rows x stations, and each row belongs to one of the ascending `sources`."""

    down: np.ndarray
    up: np.ndarray
    reach: int  # of one leg, in stations

    def at_receivers(self, shots: np.ndarray, sources: np.ndarray, extent: tuple[int, int]) -> np.ndarray:
        """`shots @ G`: one more bounce at the receivers' end. Shots count within `extent` (ahead, behind)."""
        return self._through(shots, sources, extent, self.down, self.up)

    def at_sources(self, sources: np.ndarray, stations: int) -> np.ndarray:
        """The rows that, times a matrix of shots, add one more bounce at the source's end."""
        impulses = np.zeros((len(sources), stations), np.complex64)
        impulses[np.arange(len(sources)), sources] = 1
        return self._through(impulses, sources, (0, 1), self.up, self.down)

    def _through(
        self, rows: np.ndarray, sources: np.ndarray, extent: tuple[int, int], first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        """From the stations to the seabed by the `first` leg and back by the `second`, a block of points at a time."""
        result, stations, (ahead, behind) = np.zeros_like(rows), rows.shape[1], extent
        starts = np.arange(len(first)) * _BLOCK - self.reach
        lows = np.searchsorted(sources, starts - behind + 1)
        highs = np.searchsorted(sources, starts + first.shape[2] + ahead)
        for block, (start, low, high) in enumerate(zip(starts.tolist(), lows.tolist(), highs.tolist(), strict=True)):
            if high > low:
                near = slice(max(start, 0), min(start + first.shape[2], stations))
                own = slice(near.start - start, near.stop - start)
                result[low:high, near] += (rows[low:high, near] @ first[block, :, own].T) @ second[block, :, own]
        return result


def bounces(
    depths: np.ndarray, spacing: float, reach: int, taper: Callable, omega: np.ndarray, velocity: float
) -> Iterator[Bounce]:
    """G at each of the evenly spaced `omega`, which may be complex. Each is valid until the next.

    `depths` are at every half station. A leg spans at most `reach` stations, weighted by `taper` of twice its metres.
    """
    legs, distances = _legs(depths, spacing, reach, taper)
    phases, turns = (
        np.exp(-1j * w / velocity * distances).astype(np.complex64) for w in (omega[0], omega[1] - omega[0])
    )
    down, up = np.zeros((2, *distances.shape), np.complex64)
    for wavenumber in omega / velocity:
        cycles = wavenumber.real * spacing / (2 * np.pi)
        points = _BLOCK * (1 if cycles < _COARSE_CYCLES else 2)
        far = np.sqrt(1j * wavenumber / (2 * np.pi)) * np.sqrt(_BLOCK / points)
        near = far * 3 / (8j * wavenumber) / (1 + (_NEAR_FIELD / abs(wavenumber * depths.min())) ** 2)
        _fill(legs, phases, turns, np.complex64(far), np.complex64(near), np.float32(cycles), points, down, up)
        yield Bounce(down[:, :points], up[:, :points], reach)


def _legs(depths: np.ndarray, spacing: float, reach: int, taper: Callable) -> tuple[_Legs, np.ndarray]:
    """And their lengths."""
    blocks = -(-len(depths) // (2 * _BLOCK))
    within = np.r_[0 : 2 * _BLOCK : 2, 1 : 2 * _BLOCK : 2]
    points = np.minimum(2 * _BLOCK * np.arange(blocks)[:, None] + within, len(depths) - 1)[..., None]
    aside = (np.arange(-reach, _BLOCK + reach) - within[:, None] / 2) * spacing
    below, slopes = depths[points], np.gradient(depths, spacing / 2)[points]
    distances = np.hypot(aside, below)
    amplitudes = taper(2 * np.abs(aside)) * spacing / distances**1.5
    values = 1 / distances, np.abs(aside) / distances, amplitudes * below, amplitudes * (below + slopes * aside).clip(0)
    return _Legs(*(np.ascontiguousarray(value, np.float32) for value in values)), distances


@compiled
def _fill(
    legs: _Legs,
    phases: np.ndarray,
    turns: np.ndarray,
    far: np.complex64,
    near: np.complex64,
    cycles: np.float32,
    points: int,
    down: np.ndarray,
    up: np.ndarray,
) -> None:
    """Write the first `points` of each block, and turn all `phases` on to the next frequency.

    K is (far + near / d) exp(-ikd) times the legs' amplitudes, and a smooth step fades it out where it would alias.
    """
    zero, one = np.float32(0), np.float32(1)
    for block in range(phases.shape[0]):
        for point in range(phases.shape[1]):
            phase, turn = phases[block, point], turns[block, point]
            if point < points:
                nearness, sines = legs.nearness[block, point], legs.sines[block, point]
                sinking, rising = legs.down[block, point], legs.up[block, point]
                first, second = down[block, point], up[block, point]
                for i in range(len(phase)):
                    fade = (np.float32(_ALIASED) - sines[i] * cycles) * np.float32(1 / (_ALIASED - _FADING))
                    fade = min(max(fade, zero), one)
                    fade *= fade * (np.float32(3) - np.float32(2) * fade)
                    a, b = (far.real + near.real * nearness[i]) * fade, (far.imag + near.imag * nearness[i]) * fade
                    real, imaginary = a * phase[i].real - b * phase[i].imag, a * phase[i].imag + b * phase[i].real
                    first[i] = complex(real * sinking[i], imaginary * sinking[i])
                    second[i] = complex(real * rising[i], imaginary * rising[i])
            for i in range(len(phase)):
                phase[i] *= turn[i]
