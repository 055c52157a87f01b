"""One more bounce in the water layer for a wavefield on a regular grid, along a line or over an area.

The field is carried down to the seabed and up again by phase shifts, exp(-i kz z), so the cost hardly depends on the
aperture. Where the seabed has relief, that is done for a few level depths, and each point of the seabed takes its value
from the two nearest with a correction for the vertical delay (Gazdag and Sguazzero, 1984). This is the integral in
`water_layer` without the slope's effect on amplitudes, and has the same focusing and diffractions.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

_LEVEL_RADIANS = 2.0  # of a vertical wave, between level depths: at 45 degrees the interpolation is within 5%
_PADDING_DEPTHS = 3  # what wraps round the grid has then gone far enough to be weak and late


def bounced(
    spectra: np.ndarray, depths: np.ndarray, spacing: float, taper: Callable, omega: np.ndarray, velocity: float
) -> np.ndarray:
    """`spectra` is the grid's shape x frequencies. `taper` weights each wave by the metres that its bounce spans."""
    margin = int(_PADDING_DEPTHS * depths.max() / spacing) + 1
    shape = [fft.next_fast_len(size + 2 * margin) for size in depths.shape]
    inner = tuple(slice(margin, margin + size) for size in depths.shape)
    depths = np.pad(depths, [(margin, whole - part.stop) for whole, part in zip(shape, inner, strict=True)], "edge")
    axes = np.meshgrid(*(2 * np.pi * fft.fftfreq(size, spacing) for size in shape), indexing="ij")
    # The grid has far fewer distinct wavenumbers than points.
    squares, which = np.unique(np.square(axes).sum(axis=0), return_inverse=True)
    which = which.reshape(shape)
    result, field = np.empty_like(spectra), np.zeros(shape, np.complex64)
    for frequency, wavenumber in enumerate(omega / velocity):
        vertical = -1j * np.sqrt(squares - wavenumber**2)
        tangents = np.sqrt(squares) / np.abs(vertical)
        weights = taper(2 * depths.mean() * tangents * (squares < wavenumber.real**2))
        field[inner] = spectra[..., frequency]
        waves = fft.fftn(field) * weights[which]
        result[..., frequency] = _down_and_up(waves, depths, wavenumber, vertical, which)[inner]
    return result


def _down_and_up(
    waves: np.ndarray, depths: np.ndarray, wavenumber: complex, vertical: np.ndarray, which: np.ndarray
) -> np.ndarray:
    """`vertical[which]` is each plane wave's kz."""
    top, relief = depths.min(), np.ptp(depths)
    steps = int(np.ceil(wavenumber.real * relief / _LEVEL_RADIANS + 1e-6))
    places = ((depths - top) * steps / (relief or 1)).astype(np.float32)
    # Each level's shift is relative to the vertical wave's, which is then applied at the true depth.
    shifts = [
        np.exp(-1j * (vertical - wavenumber) * level).astype(np.complex64)[which]
        for level in np.linspace(top, top + relief, steps + 1)
    ]
    levels = [(shift, np.maximum(1 - np.abs(places - number), 0)) for number, shift in enumerate(shifts)]
    levels = [(shift, share) for shift, share in levels if share.any()]
    on_seabed = sum(share * fft.ifftn(waves * shift, overwrite_x=True) for shift, share in levels)
    on_seabed *= np.exp(np.complex64(-2j * wavenumber) * depths.astype(np.float32))
    return fft.ifftn(sum(shift * fft.fftn(on_seabed * share, overwrite_x=True) for shift, share in levels))
