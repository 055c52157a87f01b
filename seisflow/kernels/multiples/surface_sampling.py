"""Puts recorded traces where a surface convolution needs them: on regular offsets, and down to zero offset."""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.kriging import kriging_weights
from seisflow.kernels.octets import EIGHT, aligned, copies, load, padded, store
from seisflow.kernels.signal.sinc import read_at

OFFSET_TAPS = 8  # traces that make one at a new offset
_RIDGE = (0, 1e-3, 1e-2)  # damps each term of the parabola through the near offsets
_RELIABLE_STRETCH, _USELESS_STRETCH = 0.3, 0.6  # by moveout, of the farthest trace that the parabola is fitted to
_MOST_SPREADING = 2  # by which a trace is raised on its way to a shorter offset


class _Delays(NamedTuple):
    """exp(-i w t) for each trace's t."""

    phases: np.ndarray  # traces x the eight frequencies of the strip in hand
    strides: np.ndarray  # the factor that takes them to the next strip

    @classmethod
    def of(cls, seconds: np.ndarray, step_hz: float) -> "_Delays":
        powers = np.vander(np.exp(-2j * np.pi * step_hz * seconds), EIGHT + 1, increasing=True)
        return cls(powers[:, :EIGHT].astype(np.complex64), powers[:, EIGHT].astype(np.complex64))


def at_offsets(
    tiles: np.ndarray, known: np.ndarray, wanted: np.ndarray, band: DampedBand, seabed_time: float, velocity: float
) -> np.ndarray:
    """One gather's tiled spectra at other offsets, by kriging.

    Its slopes lie between zero and the seabed reflection's. Taking out half of that moveout centres them, which
    doubles the frequency at which they alias.
    """
    rows, weights = kriging_weights(known, wanted, OFFSET_TAPS)
    moved = aligned(len(tiles), padded(len(wanted)), EIGHT)
    moved[:, len(wanted) :] = 0
    if (np.count_nonzero(weights, axis=1) == 1).all() and len(known) > 1:
        moved[:, : len(wanted)] = tiles.take(rows[weights != 0], axis=1)
    else:
        before, after = (np.hypot(seabed_time, offsets / velocity) / 2 for offsets in (known, wanted))
        _mix_delayed(tiles, _Delays.of(-before, band.hertz[1]), rows, weights, _Delays.of(after, band.hertz[1]), moved)
    return moved


@compiled
def _mix_delayed(
    tiles: np.ndarray, before: _Delays, rows: np.ndarray, weights: np.ndarray, after: _Delays, out: np.ndarray
) -> None:
    """Delay the traces, make each new one from its `rows`, and delay that. The delays are used up."""
    flat = np.empty_like(before.phases)
    for strip in range(len(tiles)):
        for trace in range(len(flat)):
            phase = load(before.phases, trace)
            store(flat, trace, load(tiles, strip * tiles.shape[1] + trace) * phase)
            store(before.phases, trace, phase * before.strides[trace])
        for trace in range(len(rows)):
            total, phase = copies(0j), load(after.phases, trace)
            for tap in range(rows.shape[1]):
                total += load(flat, rows[trace, tap]) * weights[trace, tap]
            store(out, strip * out.shape[1] + trace, total * phase)
            store(after.phases, trace, phase * after.strides[trace])


def near_offsets(traces: np.ndarray, known: np.ndarray, wanted: np.ndarray, dt: float, velocity: float) -> np.ndarray:
    """Midpoint gathers (offsets x midpoints x samples) carried inward from their nearest `known` offsets.

    By reciprocity such a gather is even in offset, so after moveout at the water velocity it is a smooth function of
    offset squared, which a parabola extrapolates. Where moveout stretches too much, the nearest trace stands in.
    """
    times = np.arange(traces.shape[-1]) * dt
    stretch = np.hypot(times, known[-1] / velocity) / np.maximum(times, dt) - 1
    reliable = np.clip((_USELESS_STRETCH - stretch) / (_USELESS_STRETCH - _RELIABLE_STRETCH), 0, 1).astype(np.float32)
    flat = np.array([moved_out(panel, h, 0, dt, velocity) for panel, h in zip(traces, known, strict=True)])
    result = np.tensordot(_parabola_weights(known, wanted), flat, 1)
    for panel, offset in zip(result, wanted, strict=True):
        panel[:] = moved_out(flat[0] + reliable * (panel - flat[0]), 0, offset, dt, velocity)
    return result


def _parabola_weights(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Wanted x known: the least-squares parabola in offset squared, which trusts the nearest offsets most."""
    fitted, extrapolated = (
        np.vander((offsets / known[0]) ** 2 - 1, len(_RIDGE), increasing=True) for offsets in (known, wanted)
    )
    trusted = fitted * (known[0] / known[:, None]) ** 4
    return (extrapolated @ np.linalg.solve(fitted.T @ trusted + np.diag(_RIDGE), trusted.T)).astype(np.float32)


def moved_out(traces: np.ndarray, known: float, wanted: float, dt: float, velocity: float) -> np.ndarray:
    """Traces at one offset as they would be at another, with the moveout and the spreading of that velocity."""
    times = np.arange(traces.shape[1]) * dt
    vertical = times**2 - (wanted / velocity) ** 2
    recorded = np.sqrt(np.maximum(vertical, 0) + (known / velocity) ** 2)
    spreading = np.minimum(recorded / np.maximum(times, dt), _MOST_SPREADING) * (vertical > 0)
    return read_at(traces, recorded[None] / dt) * spreading.astype(np.float32)
