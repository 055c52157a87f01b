"""Imaging by a change of variable in frequency and wavenumber: dip moveout and Stolt migration."""

import numpy as np
from scipy import fft

from seisflow.kernels.signal.sinc import read_at
from seisflow.kernels.velocity.dix import heterogeneity, interval_velocities

_EARLIEST = 0.02  # share of the record that is left alone, since a logarithm cannot reach time zero
_FEWEST_EARLY = 4  # samples
_LAST_STEP = 0.9  # samples between the last two times of the logarithmic axis, where it is coarsest
_LOG_PADDING = 1.3  # times the length of that axis, since the ellipse moves events up it
_LEAST_OMEGA = 1e-3  # stands for zero, which divides
_SPARE_TRACES = 8  # of padding, beyond the operator's reach
_DIP_TAPER = 0.15  # of the steepest dip
_STRETCH_FACTORS = (0.4, 1.2)  # the range of W in real earths; a constant velocity has 1


def dip_moveout(plane: np.ndarray, half_offset: float) -> np.ndarray:
    """Take an NMO-corrected offset plane to zero offset. `half_offset` is in traces.

    On a logarithmic time axis the DMO ellipse is the same at every time, so Hale's (1984) integral becomes one phase
    shift; this is the exact one of Zhou, Mason and Greenhalgh (1996):

        phase = -omega / 2 (e - ln(1 + e / 2)),  e = sqrt(1 + (2 k h / omega)^2) - 1
    """
    count, ns = plane.shape
    first = max(int(_EARLIEST * ns), _FEWEST_EARLY)
    if ns < 2 * first or half_offset < 0.5:
        return plane
    step = _LAST_STEP / ns
    times = first * np.exp(step * np.arange(int(np.log((ns - 1) / first) / step) + 1))
    length = fft.next_fast_len(int(len(times) * _LOG_PADDING), True)
    width = fft.next_fast_len(count + int(half_offset) + _SPARE_TRACES)
    spectrum = fft.fft(fft.rfft(read_at(plane, times[None]), length), width, axis=0, overwrite_x=True)
    omega = np.maximum(2 * np.pi * fft.rfftfreq(length, step), _LEAST_OMEGA).astype(np.float32)
    for row, wavenumber in enumerate(2 * np.pi * fft.fftfreq(width)[: width // 2 + 1]):
        ratio = np.float32(2 * wavenumber * half_offset) / omega
        excess = ratio**2 / (1 + np.sqrt(1 + ratio**2))
        phase = -omega / 2 * (excess - np.log1p(excess / 2))
        spectrum[list({row, -row % width})] *= np.cos(phase) + 1j * np.sin(phase)
    moved = fft.irfft(fft.ifft(spectrum, axis=0, overwrite_x=True)[:count], length)[:, : len(times)]
    result = read_at(moved, np.minimum(np.log(np.maximum(np.arange(ns), 1) / first) / step, len(times) - 1)[None])
    result[:, :first] = plane[:, :first]
    return result


def stolt(section: np.ndarray, dt: float, spacing: float, velocities: np.ndarray, dip_degrees: float) -> np.ndarray:
    """Stolt's (1978) migration. Time is stretched so that RMS `velocities`, a row a trace, look like a constant one.

    The image at frequency f and wavenumber k is then the data at

        ((1 - W) f + sqrt(f^2 + (2 - W) (v k / 2)^2)) / (2 - W)
    """
    count, ns = section.shape
    samples, slowest = np.arange(ns), float(velocities.min())
    stretched = np.sqrt(2 * np.cumsum((samples - 0.5).clip(0) * (velocities / slowest) ** 2, axis=1))
    new_samples = np.arange(int(stretched.max()) + 1)
    places = np.array([np.interp(new_samples, row, samples, right=-1) for row in stretched])
    factor = _stretch_factor(velocities.mean(axis=0), stretched.mean(axis=0) * slowest)

    length, width = (
        2 * fft.next_fast_len(len(new_samples), True),
        fft.next_fast_len(count + count // 2 + 2 * _SPARE_TRACES),
    )
    spectrum = fft.fft(fft.rfft(read_at(section, places), length), width, axis=0)
    # Interpolation in frequency is accurate for signals near time zero, so the record is centred there meanwhile.
    bins, turn = np.arange(spectrum.shape[1]), np.pi * len(new_samples) / length
    spectrum *= np.exp(1j * turn * bins).astype(np.complex64)
    lateral = (slowest / 2 * fft.fftfreq(width, spacing) * length * dt)[:, None]
    root = np.sqrt(bins**2 + (2 - factor) * lateral**2) + 1e-9
    source = ((1 - factor) * bins + root) / (2 - factor)
    steepness = np.degrees(np.arctan2(np.abs(lateral), bins))
    jacobian = (1 - factor + bins / root) / (2 - factor)
    weights = jacobian * np.clip((dip_degrees - steepness) / (_DIP_TAPER * dip_degrees), 0, 1)
    moved = read_at(spectrum.real, source) + 1j * read_at(spectrum.imag, source)
    moved *= weights * np.exp(-1j * turn * source)
    return read_at(fft.irfft(fft.ifft(moved, axis=0)[:count], length)[:, : len(new_samples) + 1], stretched)


def _stretch_factor(rms: np.ndarray, distance: np.ndarray) -> float:
    """Stolt's W, averaged over time, from the velocity's moments (Fomel and Vaillant, 2001)."""
    interval = interval_velocities(rms)
    ratio = (distance / (rms * np.maximum(np.arange(len(rms)), 1))) ** 2
    return float(np.clip(np.mean(1 - ratio * ((interval / rms) ** 2 - heterogeneity(rms))), *_STRETCH_FACTORS))
