"""Puts recorded traces where a surface convolution needs them: on regular offsets, down to zero, as spectra."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.multiples.damped_spectra import Band
from seisflow.kernels.multiples.kriging import kriging_weights, weight_matrix

RIDGE = (0, 1e-3, 1e-2)


def at_offsets(
    spectra: np.ndarray, known: np.ndarray, wanted: np.ndarray, band: Band, seabed_time: float, velocity: float
) -> np.ndarray:
    """One gather's spectra at other offsets.

    Its slopes lie between zero and the seabed reflection's. Taking out half of that moveout centres them, which
    doubles the frequency at which they alias.
    """
    rows, weights = kriging_weights(known, wanted, 8)
    if (np.count_nonzero(weights, axis=1) == 1).all() and len(known) > 1:
        return spectra[rows[weights != 0]]
    before, after = (np.hypot(seabed_time, offsets / velocity) / 2 for offsets in (known, wanted))
    flattened = delayed(np.ascontiguousarray(spectra), -before, band.hertz[1])
    moved = weight_matrix(rows, weights, len(known)) @ flattened.view(np.float32)
    return delayed(moved.view(np.complex64), after, band.hertz[1])


@compiled
def delayed(spectra: np.ndarray, delays: np.ndarray, step_hz: float) -> np.ndarray:
    """Spectra that start at zero frequency, each turned in phase by its own delay."""
    result = np.empty_like(spectra)
    block = np.empty(32, np.complex64)
    for trace in range(len(spectra)):
        turn, stride = np.exp(-2j * np.pi * step_hz * delays[trace]), 1 + 0j
        for place in range(len(block)):
            block[place] = stride
            stride *= turn
        phase = 1 + 0j
        for start in range(0, spectra.shape[1], len(block)):
            source, out, single = spectra[trace, start:], result[trace, start:], np.complex64(phase)
            for place in range(min(len(block), len(source))):
                out[place] = source[place] * (single * block[place])
            phase *= stride
    return result


def near_offsets(traces: np.ndarray, known: np.ndarray, wanted: np.ndarray, dt: float, velocity: float) -> np.ndarray:
    """Midpoint gathers (offsets x midpoints x samples) carried inward from their nearest `known` offsets.

    By reciprocity such a gather is even in offset, so after moveout at the water velocity it is a smooth function of
    offset squared, which a parabola extrapolates. Where moveout stretches too much, the nearest trace stands in.
    """
    times = np.arange(traces.shape[-1]) * dt
    squares = (known / known[0]) ** 2 - 1
    powers = np.vander(squares, 3, increasing=True)
    trust = (1 / (1 + squares))[:, None] ** 2
    fit = np.linalg.solve(powers.T @ (trust * powers) + np.diag(RIDGE), (trust * powers).T)
    stretch = np.hypot(times, known[-1] / velocity) / np.maximum(times, dt) - 1
    reliable = np.clip((0.6 - stretch) / 0.3, 0, 1).astype(np.float32)
    flat = np.array([moved_out(panel, h, 0, dt, velocity) for panel, h in zip(traces, known, strict=True)])
    result = np.empty((len(wanted), *traces.shape[1:]), np.float32)
    for panel, offset in zip(result, wanted, strict=True):
        weights = ((offset / known[0]) ** 2 - 1) ** np.arange(3) @ fit
        moved = flat[0] + reliable * (np.tensordot(weights.astype(np.float32), flat, 1) - flat[0])
        panel[:] = moved_out(moved, 0, offset, dt, velocity)
    return result


def moved_out(traces: np.ndarray, known: float, wanted: float, dt: float, velocity: float) -> np.ndarray:
    """Traces at one offset as they would be at another, with the moveout and the spreading of that velocity."""
    times = np.arange(traces.shape[1]) * dt
    vertical = times**2 - (wanted / velocity) ** 2
    recorded = np.sqrt(np.maximum(vertical, 0) + (known / velocity) ** 2)
    spreading = np.minimum(recorded / np.maximum(times, dt), 2) * (vertical > 0)
    return _at_times(traces, recorded / dt) * spreading.astype(np.float32)


def _at_times(traces: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Every trace at the same fractional sample numbers."""
    ns = traces.shape[1]
    rows = np.floor(places).astype(int)[:, None] + np.arange(-3, 5)
    apart = rows - places[:, None]
    weights = np.sinc(apart) * np.sinc(apart / 4) * (rows >= 0) * (rows < ns)
    return (weight_matrix(np.clip(rows, 0, ns - 1), weights.astype(np.float32), ns) @ traces.T).T
