"""Acoustic shot records by finite differences, with diffractions, head waves, ghosts and every multiple.

    dv/dt = -grad(p) / density,    dp/dt = -density c^2 div(v) + source

is stepped on a staggered grid (Virieux, 1986), eighth order in space and second in time. The sea surface is an odd
mirror of the pressure, and the other edges are sponges (Cerjan et al., 1985). The error of the time step is a known
warp of frequency, which is undone on the traces (Koene et al., 2018). It shares no code with the processing.
"""

import numba
import numpy as np
from scipy import fft

from seisflow.machine_code import cached

_STENCIL = np.array([1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168], np.float32)
_HALO = len(_STENCIL)
_COURANT = 0.52  # the scheme is stable to 0.55
_SPONGE_CELLS = 36
_SPONGE_LOSS = 0.11  # at the outer edge, in each step
_HUM = np.float32(1e-18)  # keeps the field ahead of the wave from underflowing, which processors are slow at
_CELLS_IN_WAVELENGTH = 3.2  # in the slowest rock, at the top of the band


def highest_frequency(cell: float, slowest: float) -> float:
    """Beyond it the records hold nothing."""
    return slowest / (_CELLS_IN_WAVELENGTH * cell)


def band(frequencies: np.ndarray, highest: float) -> np.ndarray:
    """The zero-phase response with which `shot_record` sees the earth."""
    rise, fall = np.clip(frequencies / (0.07 * highest), 0, 1), np.clip((1 - frequencies / highest) / 0.25, 0, 1)
    return (np.sin(np.pi / 2 * rise) * np.sin(np.pi / 2 * fall)) ** 2


def shot_record(
    velocity: np.ndarray,
    density: np.ndarray,
    cell: float,
    source: tuple[int, int],
    receivers: tuple[int, np.ndarray],
    dt: float,
    ns: int,
) -> np.ndarray:
    """Receivers x samples of pressure, as from a point source of `band` whose direct wave would be 1000 / distance.

    The grids are depths x places, with the sea surface in row 0; `source` and `receivers` are (row, columns). The
    modelled source is a line, so phase and spreading are converted to a point's as for a uniform earth.
    """
    highest, step = highest_frequency(cell, velocity.min()), _COURANT * cell / velocity.max()
    lead = 8 / highest  # the pulse is zero phase, so it starts before time zero
    times = np.arange(int((ns * dt + 2 * lead) / step)) * step - lead
    length = fft.next_fast_len(2 * ns, real=True)
    frequencies = fft.rfftfreq(length, dt)
    frequencies = frequencies[frequencies < highest]
    warped = np.arcsin(np.pi * frequencies * step) / (np.pi * step)
    waves = np.exp(-2j * np.pi * np.outer(times, warped)).astype(np.complex64)
    pulse = np.exp(-((np.pi * highest / 2.2 * times) ** 2)) * times  # has the whole band, and no mean

    edges = ((_HALO, _SPONGE_CELLS), (_SPONGE_CELLS, _SPONGE_CELLS))
    velocity, density = (np.pad(grid, edges, "edge") for grid in (velocity, density))
    scale = step / cell
    traces = _propagate(
        (scale * density * velocity**2).astype(np.float32),
        (2 * scale / (density + np.roll(density, -1, axis=1))).astype(np.float32),
        (2 * scale / (density + np.roll(density, -1, axis=0))).astype(np.float32),
        _sponge(*velocity.shape),
        (pulse / np.abs(pulse).max()).astype(np.float32),
        (source[0] + _HALO, source[1] + _SPONGE_CELLS),
        receivers[0] + _HALO,
        receivers[1] + _SPONGE_CELLS,
    )
    traces *= np.clip((times[-1] - times) / lead, 0, 1).astype(np.float32)
    # Pressure is added half a step before it is read. A line source's far field is sqrt(i f / r) times its pulse.
    emitted = (pulse / np.abs(pulse).max()) @ waves * np.exp(1j * np.pi * warped * step) * np.sqrt(1j * frequencies)
    spectra = (traces @ waves) * band(frequencies, highest) / np.where(frequencies > 0, emitted, np.inf)
    water = velocity[_HALO, 0]
    strength = 2e3 * step * water / cell**2
    return strength * fft.irfft(spectra, length)[:, :ns] / np.sqrt(np.maximum(np.arange(ns) * dt, 3 / highest))


def _sponge(depths: int, places: int) -> np.ndarray:
    into = np.arange(1, _SPONGE_CELLS + 1) / _SPONGE_CELLS
    down = np.r_[np.zeros(depths - _SPONGE_CELLS), into]
    across = np.r_[into[::-1], np.zeros(places - 2 * _SPONGE_CELLS), into]
    return np.exp(-_SPONGE_LOSS * (down[:, None] ** 2 + across**2)).astype(np.float32)


@cached
@numba.njit(nogil=True, fastmath=True)
def _propagate(
    stiffness: np.ndarray,
    lightness_x: np.ndarray,
    lightness_z: np.ndarray,
    sponge: np.ndarray,
    pulse: np.ndarray,
    source: tuple[int, int],
    row: int,
    columns: np.ndarray,
) -> np.ndarray:
    """The material grids include the time step over the cell. Velocities lie half a cell right and below."""
    depths, places = stiffness.shape
    pressure, along, down = np.zeros_like(sponge), np.zeros_like(sponge), np.zeros_like(sponge)
    traces = np.empty((len(columns), len(pulse)), np.float32)
    for step in range(len(pulse)):
        for z in range(_HALO, depths - _HALO):
            for inner in range(places - 2 * _HALO):
                x = inner + _HALO
                along[z, x] = sponge[z, x] * (along[z, x] - lightness_x[z, x] * _difference(pressure, z, x + 1, 0, 1))
            for x in range(places):
                down[z, x] = sponge[z, x] * (down[z, x] - lightness_z[z, x] * _difference(pressure, z + 1, x, 1, 0))
        for lag in range(_HALO):
            for x in range(places):
                down[_HALO - 1 - lag, x] = down[_HALO + lag, x]
        for z in range(_HALO + 1, depths - _HALO):
            for inner in range(places - 2 * _HALO):
                x = inner + _HALO
                divergence = _difference(along, z, x, 0, 1) + _difference(down, z, x, 1, 0)
                pressure[z, x] = sponge[z, x] * (pressure[z, x] - stiffness[z, x] * divergence) + _HUM
        pressure[source] += pulse[step]
        for lag in range(1, _HALO + 1):
            for x in range(places):
                pressure[_HALO - lag, x] = -pressure[_HALO + lag, x]
        for receiver, column in enumerate(columns):
            traces[receiver, step] = pressure[row, column]
    return traces


@numba.njit(nogil=True, fastmath=True, inline="always")
def _difference(field: np.ndarray, z: int, x: int, down: int, right: int) -> np.float32:
    """The derivative times the cell, half a cell before (z, x) in that direction. Unsigned indices vectorise."""
    total = np.float32(0)
    for lag in range(_HALO):
        after = field[np.uint64(z + lag * down), np.uint64(x + lag * right)]
        before = field[np.uint64(z - (lag + 1) * down), np.uint64(x - (lag + 1) * right)]
        total += _STENCIL[lag] * (after - before)
    return total
