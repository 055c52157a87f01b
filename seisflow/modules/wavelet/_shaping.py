"""What the steps share that shape the wavelet: the target band, filtering by angle, and their pictures."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.parameters import Hertz
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.signal.filters import apply_response, ormsby
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.wavelets import (
    Ghost,
    Wavelet,
    autocorrelation,
    bubble_period,
    design_frequencies,
    peak_to_bubble,
)

_FEWEST_TRACES = 8


def _rising(corners: tuple[float, ...]) -> tuple[float, ...]:
    if not corners[0] < corners[1] <= corners[2] < corners[3]:
        raise ValueError("the four corners must rise")
    return corners


Corners = Annotated[tuple[Hertz, Hertz, Hertz, Hertz], AfterValidator(_rising)]


def read_wavelet(file: SignatureFile) -> Wavelet:
    """With a peak of one."""
    signature = file.read()
    return Wavelet(signature.samples / np.abs(signature.samples).max(), signature.dt, signature.start)


def ghost_at(depth: float, spread: float, reflection: float, velocity: float) -> Ghost:
    return Ghost(2 * depth / velocity, 2 * spread / velocity, reflection)


def band_at_level(frequencies: np.ndarray, corners: tuple[float, ...], wavelet: np.ndarray) -> np.ndarray:
    """An Ormsby spectrum with the energy that the wavelet has in that band, so that the data keeps its level."""
    band = ormsby(frequencies, corners)
    return band * np.sqrt(np.sum(np.abs(wavelet * band) ** 2) / np.sum(band**2))


def by_angle(shot: Gather, velocity: float, response: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """Filter each plane wave of a shot with `response(frequencies, sines of the angle in the water)`.

    The two sides of a split spread go apart, since on each the waves travel outward, which settles their aliases.
    """
    result, high_hz, steepest = np.zeros_like(shot.samples), 0.5 / shot.dt, 1.15 / velocity
    for side in (shot["offset_m"] >= 0, shot["offset_m"] < 0):
        rows = np.flatnonzero(side & shot.live)
        rows = rows[np.argsort(shot.offsets[rows], kind="stable")]
        offsets, samples = shot.offsets[rows], shot.samples[rows]
        if len(np.unique(offsets)) >= _FEWEST_TRACES:
            slopes = np.linspace(-steepest, steepest, int(2.1 * steepest * high_hz * np.ptp(offsets)) + 5)
            transform = TaupTransform(offsets, slopes, shot.ns + round(0.5 / shot.dt), shot.dt, high_hz)
            sines = np.abs(slopes) * velocity
            weights = response(transform.frequencies, np.minimum(sines, 1)) * cosine_ramp(sines, 1.15, 1)
            result[rows] = transform.filtered(samples, weights.astype(np.complex64))[:, : shot.ns]
        elif len(rows):
            tally("traces filtered as vertical, for want of neighbours", len(rows))
            result[rows] = apply_response(samples, shot.dt, lambda hertz: response(hertz, np.zeros(1))[:, 0])
    return result


def wavelet_figures(wavelets: dict[str, np.ndarray], dt: float, taps: Wavelet) -> list[Curves]:
    """From spectra on the design frequencies. The last is what the filter leaves."""
    frequencies = design_frequencies(dt)
    shapes, levels, correlations = {}, {}, {}
    for name, spectrum in wavelets.items():
        wavelet, size = Wavelet.of(spectrum, dt, 0.15, 0.6), np.abs(spectrum)
        shapes[name] = wavelet.times * 1e3, wavelet.samples / np.abs(wavelet.samples).max()
        levels[name] = frequencies[::4], 20 * np.log10(np.maximum(size / size.max(), 1e-3))[::4]
        lags, values = autocorrelation(size**2, dt)
        correlations[name] = lags * 1e3, values
    return [
        Curves("Wavelet", "Time (ms)", "Amplitude (peak 1)", shapes),
        Curves("Spectrum", "Frequency (Hz)", "Level (dB)", levels),
        Curves("Autocorrelation", "Lag (ms)", "Correlation", correlations),
        Curves("Filter", "Time (ms)", "Coefficient", {"filter": (taps.times * 1e3, taps.samples)}),
    ]


def bubble_findings(source: np.ndarray, before: np.ndarray, after: np.ndarray, dt: float) -> dict[str, str]:
    """The period comes from the source's own spectrum, and the ratios from the wavelet as recorded and as filtered."""
    if (period := bubble_period(np.abs(source), dt)) is None:
        return {"Bubble period": "no bubble stands out"}
    old, new = (peak_to_bubble(Wavelet.of(spectrum, dt, 0.3, 0.8), period) for spectrum in (before, after))
    return {"Bubble period": f"{period * 1e3:.1f} ms", "Peak-to-bubble ratio": f"{old:.1f} before, {new:.1f} after"}
