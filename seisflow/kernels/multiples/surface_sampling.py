"""Puts recorded traces where a surface convolution needs them: on regular offsets, down to zero, as spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.mean_spectrum import band_top

WRAP_DECAY = 3.0  # what wraps round the time axis comes back exp(-3) as strong
_SIGNAL_DB, _HEADROOM = 50, 1.1  # how far a spectrum has fallen where its signal ends, and the margin above that
RIDGE = (0, 1e-3, 1e-2)
EARLIEST_PERIODS = 1.56  # spreading is held constant before this time, where a power of t would vanish
NEIGHBOURS = 9  # traces with which each is compared
FAILED = 5.0  # a trace this many times weaker or stronger than they are has failed
CHORD_SHOTS = 10  # on either side: enough to follow a bend or a feathered cable, but not the scatter of positions


@dataclass(frozen=True)
class Band:
    """The frequencies on which convolutions are done.

    Traces are damped exponentially on the way in, which a convolution preserves, so they need little padding. With
    `point_source` they are also scaled by the root of time, to the line source that a sum along a line assumes.
    """

    ns: int
    dt: float
    high_hz: float
    point_source: bool
    period: float  # the line's, in seconds

    @cached_property
    def length(self) -> int:
        return fft.next_fast_len(int(1.2 * self.ns) + 16, real=True)

    @cached_property
    def hertz(self) -> np.ndarray:
        hertz = fft.rfftfreq(self.length, self.dt)
        return hertz[: max(np.searchsorted(hertz, self.high_hz * (1 - 1e-6)), 2)]

    @cached_property
    def omega(self) -> np.ndarray:
        """Complex, for the damping: a delay of t multiplies a spectrum by exp(-1j * omega * t)."""
        return 2 * np.pi * self.hertz - 1j * WRAP_DECAY / (self.length * self.dt)

    @cached_property
    def spreading(self) -> np.ndarray:
        times = np.maximum(np.arange(self.ns) * self.dt / self.period, EARLIEST_PERIODS)
        return (times ** (0.5 if self.point_source else 0)).astype(np.float32)

    @cached_property
    def _scale(self) -> np.ndarray:
        return (self.spreading * np.exp(-WRAP_DECAY * np.arange(self.ns) / self.length)).astype(np.float32)

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(fft.rfft(traces * self._scale, self.length)[..., : len(self.hertz)])

    def traces(self, spectra: np.ndarray) -> np.ndarray:
        taper = cosine_ramp(self.hertz, self.high_hz, 0.9 * self.high_hz)
        return fft.irfft(spectra * taper, self.length)[..., : self.ns] / self._scale

    def response(self, taps: np.ndarray) -> np.ndarray:
        """The spectrum of a filter whose middle tap is lag zero."""
        lags = (np.arange(len(taps)) - len(taps) // 2) * self.dt
        return (np.exp(-1j * np.outer(self.omega, lags)) @ taps).astype(np.complex64)


def signal_limit(traces: np.ndarray, dt: float) -> float:
    """A little above the frequency at which the traces' signal ends, or 0.8 of Nyquist if that is lower."""
    length = fft.next_fast_len(traces.shape[1], real=True)
    power = np.square(np.abs(fft.rfft(traces * np.hanning(traces.shape[1]), length))).sum(axis=0)
    return min(_HEADROOM * band_top(power, dt, _SIGNAL_DB), 0.4 / dt)


def sound_traces(traces: np.ndarray) -> np.ndarray:
    """False for a trace that is far weaker or stronger than those beside it, as on a failed channel or a misfire.

    Strength is that of the time derivative, which swell hardly enters.
    """
    if len(traces) < 3:
        return np.ones(len(traces), bool)
    changes = np.diff(traces / np.abs(traces).max(), axis=1)
    strength = np.sqrt(np.einsum("ij,ij->i", changes, changes))
    count = min(NEIGHBOURS, len(traces))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(strength, count), axis=1)
    usual = medians[np.clip(np.arange(len(traces)) - count // 2, 0, len(medians) - 1)]
    return (strength * FAILED >= usual) & (strength <= FAILED * usual)


def distances_sailed(track: np.ndarray) -> np.ndarray:
    """Along the smoothed track, from its first place. Places are x + 1j * y."""
    numbers = np.arange(len(track))
    chords = track[np.minimum(numbers + CHORD_SHOTS, len(track) - 1)] - track[np.maximum(numbers - CHORD_SHOTS, 0)]
    return np.cumsum(np.r_[0, (np.diff(track) * np.exp(-1j * np.angle(chords[1:]))).real])


def kriging_weights(
    known: np.ndarray, wanted: np.ndarray, taps: int, band: float = 0.65
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the ascending `known` places make each wanted one, and with what weights.

    It acts as a sinc where the places are evenly spaced, tends to a straight line across a gap, and holds the ends.
    """
    spacing = usual_step(known)
    wanted = np.clip(wanted, known[0] - spacing / 2, known[-1] + spacing / 2)
    taps = min(taps, len(known))
    rows = np.clip(np.searchsorted(known, wanted) - taps // 2, 0, len(known) - taps)[:, None] + np.arange(taps)
    apart = (known[rows] - wanted[:, None]) / spacing
    weights = np.eye(taps, dtype=np.float32)[np.abs(apart).argmin(axis=1)]
    between = np.abs(apart).min(axis=1) > 0.01

    def covariance(distance: np.ndarray) -> np.ndarray:
        return np.sinc(band * distance) - 0.02 * np.abs(distance) + 1e4

    # A regular cable repeats a few patterns, and each is solved once.
    keys = apart[between].round(2)
    _, firsts, inverse = np.unique(keys @ np.pi ** np.arange(taps), return_index=True, return_inverse=True)
    patterns = apart[between][firsts]
    normal = covariance(patterns[:, :, None] - patterns[:, None]) + 1e-4 * np.eye(taps)
    weights[between] = np.linalg.solve(normal, covariance(patterns)[..., None])[inverse, :, 0]
    return rows, weights


def weight_matrix(rows: np.ndarray, weights: np.ndarray, known: int) -> sparse.csr_array:
    starts = np.arange(len(rows) + 1) * rows.shape[1]
    matrix = sparse.csr_array((weights.ravel(), rows.ravel(), starts), (len(rows), known), copy=True)
    matrix.eliminate_zeros()
    return matrix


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


def along_line(traces: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Traces of one offset at other places along the line."""
    rows, weights = kriging_weights(known, wanted, 6)
    return weight_matrix(rows, weights, len(known)) @ traces


def usual_step(places: np.ndarray) -> float:
    steps = np.diff(places)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0
