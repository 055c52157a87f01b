"""Tells multiples from primaries by their residual moveout in a corrected gather (Hampson, 1986).

Events are t = tau + q * (offset / reference) ** power. Times and moveouts q are in seconds.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from seisflow.kernels.multiples.halfway import halfway_traces
from seisflow.kernels.multiples.sparse_radon import (
    Known,
    Model,
    Spectrum,
    Zone,
    energy_beyond,
    modelled_traces,
    sparse_model,
)
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.subtraction import levelling_gain
from seisflow.kernels.signal.windows import running_sum

MAX_MOVEOUTS = 4001
_FEWEST_STEPS = 16
_STEP_CYCLES = 0.8  # of the highest frequency, between neighbouring moveouts across the spread
_SLOWEST_MULTIPLE = 1450.0  # m/s: a little slower than any sea water
_NARROWEST_PERIODS = 8  # a narrower range of moveouts leaves the inversion no room to focus
_MARGIN = 0.2  # of the greatest moveout, at both ends: room for overcorrected primaries, and for AVO
_LEAST_SPREAD = 0.4  # of the farthest position
_INTERPOLATION_PERIODS = 25
_UNEVEN = 0.25  # share of the usual step in offset by which a step may differ, and still be halved
_SAME_OFFSET = 0.2  # of the usual step
_NEAR_TRACES = 3
_NEW_EVENT = 4.0  # times the energy of all that came before
_UNRECORDED = 1e-10  # of an event's energy
_MOST = 0.7  # of a model's energy
_FOCUSED, _UNFOCUSED = 0.25, 2  # an event's width in the model, over the moveout that the offsets resolve
_BLUR_GROWTH = 3  # of that ratio, with the share of the whole range that the resolved moveout takes
_EVENT_PERIODS = 1.5  # half the length of a reflection


class Traces(NamedTuple):
    samples: np.ndarray
    offsets: np.ndarray


class Transform(NamedTuple):
    reference_offset: float
    power: int  # 2 for parabolas, 1 for lines
    moveouts: tuple[float, float]  # least and greatest
    step: float | None  # between moveouts; None for what band and offsets need
    band_hz: tuple[float, float]
    agc_window: float | None
    iterations: int

    def positions(self, offsets: np.ndarray) -> np.ndarray:
        return (offsets / self.reference_offset) ** self.power

    def axis(self, cycles_per_second: float) -> np.ndarray:
        """The moveouts. Zero is always among them, so that a flat primary is one event."""
        least, greatest = self.moveouts
        span = greatest - least
        step = self.step or np.clip(_STEP_CYCLES / cycles_per_second, span / MAX_MOVEOUTS, span / _FEWEST_STEPS)
        return np.arange(round(least / step), round(greatest / step) + 1) * step


@dataclass(frozen=True, eq=False)
class Panel:
    """A gather's sparse model, taus x `moveouts`, and the way back to traces."""

    model: Model
    moveouts: np.ndarray
    spectrum: Spectrum
    operator: RadonOperator
    scalars: np.ndarray  # that levelled the traces
    known: Known
    nearest: float  # position of the nearest trace
    farthest: np.ndarray  # position of the farthest live trace, at each tau

    @classmethod
    def of(cls, traces: Traces, dt: float, period: float, transform: Transform) -> Self | None:
        """None if the traces hold nothing in the band."""
        samples, offsets = traces
        if transform.agc_window:
            scalars = agc_scalars(samples, round(transform.agc_window / dt))
        else:
            scalars = levelling_gain(samples, period / dt)
        spectrum = Spectrum.of(samples * scalars, dt, *transform.band_hz)
        if spectrum.band.count < 2:
            return None
        known, positions = Known.of(samples), transform.positions(offsets)
        moveouts = transform.axis(spectrum.frequencies[-1] * np.ptp(positions))
        operator = RadonOperator(spectrum.frequencies, positions, moveouts)
        model = sparse_model(spectrum, known, operator, transform.iterations, period)
        farthest = transform.positions(_farthest(offsets, known.first, spectrum.ns))[spectrum.tau_samples]
        return cls(model, moveouts, spectrum, operator, scalars, known, positions.min(), farthest)

    def zone(self, low: np.ndarray, high: np.ndarray) -> Zone:
        """The part of the model between the moveouts `low` and `high`, which are given by sample.

        It widens where the live offsets are too few to tell its edge from zero.
        """
        low, high = (np.broadcast_to(end, self.spectrum.ns)[self.spectrum.tau_samples] for end in (low, high))
        resolved = 1 / (self.spectrum.dominant_hz * (self.farthest - self.nearest))
        # When the whole range of moveouts is only a few periods wide, the inversion cannot focus at all.
        step = self.moveouts[1] - self.moveouts[0]
        blur = resolved * np.clip(_BLUR_GROWTH * resolved / max(self.moveouts[-1], step), _FOCUSED, _UNFOCUSED)
        return Zone(*((end - self.moveouts[0]) / step for end in (np.minimum(low, -blur), np.maximum(high, blur))))

    def mostly_beyond(self, zone: Zone, samples: np.ndarray) -> bool:
        """Whether most of the model's energy at the chosen samples is outside the zone."""
        taus, nothing = samples[self.spectrum.tau_samples], Zone(zone.low, np.full(len(zone.low), -np.inf))
        outside, whole = (energy_beyond(self.model, each.only_at(taus)) for each in (zone, nothing))
        return outside > _MOST * whole

    def traces(self, count: int, zone: Zone, spared: np.ndarray) -> np.ndarray:
        """That many of the traces that the model stands for, less its events in the zone or at the `spared` samples."""
        zone = zone.only_at(~spared[self.spectrum.tau_samples])
        traces = modelled_traces(self.model, zone, self.spectrum, self.operator)[:count]
        traces *= Known(*(ends[:count] for ends in self.known)).at(np.arange(self.spectrum.ns))
        traces /= np.atleast_2d(self.scalars)[:count]
        return traces


def farthest_offsets(traces: Traces) -> np.ndarray:
    """At each sample, the longest offset that has been live so far; at least the second nearest."""
    return _farthest(traces.offsets, Known.of(traces.samples).first, traces.samples.shape[1])


def _farthest(offsets: np.ndarray, firsts: np.ndarray, ns: int) -> np.ndarray:
    reached = np.full(ns + 1, np.unique(offsets)[1])
    np.maximum.at(reached, firsts, offsets)
    return np.maximum.accumulate(reached[:ns])


def residual_moveouts(
    times: np.ndarray, offsets: np.ndarray, corrected_with: np.ndarray, velocities: np.ndarray | float
) -> np.ndarray:
    """How late an event of these `velocities` is after NMO: sqrt(t^2 + x^2 (1 / v^2 - 1 / v_nmo^2)) - t."""
    return np.sqrt(times**2 + offsets**2 * np.maximum(velocities**-2.0 - corrected_with**-2.0, 0)) - times


def moveout_range(delays: np.ndarray, positions: np.ndarray, period: float) -> tuple[float, float]:
    """A range that holds every event, from the delay of the slowest at each time and the position where it has it.

    Shallow events on a few near traces curve most, and cannot be resolved: they do not widen the range.
    """
    wide = np.maximum(positions, _LEAST_SPREAD * positions[-1])
    greatest = max(float((delays / wide).max()), _NARROWEST_PERIODS * period / positions[-1])
    return -_MARGIN * greatest, (1 + _MARGIN) * greatest


def slowest_moveouts(times: np.ndarray, offsets: np.ndarray, corrected_with: np.ndarray) -> np.ndarray:
    """Those of multiples that never leave the water."""
    return residual_moveouts(times, offsets, corrected_with, _SLOWEST_MULTIPLE)


class Primaries(NamedTuple):
    """Events far stronger than all before them. Every bounce weakens a wave, so they cannot be multiples."""

    around: np.ndarray  # true at their samples
    strongest: np.ndarray  # true at those of the last, if there is a record of the quiet before it

    @classmethod
    def of(cls, traces: Traces, period: float) -> "Primaries":
        """`period` is in samples."""
        half = max(round(_EVENT_PERIODS * period), 1)
        near = traces.samples[np.argsort(traces.offsets, kind="stable")[:_NEAR_TRACES]]
        energy = running_sum(np.square(near, dtype=float).sum(axis=0), half // 4)
        earlier = np.pad(np.maximum.accumulate(energy), (2 * half, 0))[: len(energy)]
        peaks = (energy > _NEW_EVENT * earlier) & (energy >= maximum_filter1d(energy, 2 * half + 1))
        last = peaks & (np.cumsum(peaks) == peaks.sum()) & (earlier > _UNRECORDED * energy)
        return cls(maximum_filter1d(peaks, 2 * half + 1), maximum_filter1d(last, 2 * half + 1))


def doubled(traces: Traces, period: float) -> Traces:
    """A CDP's traces, followed by those halfway between its evenly spaced ones. `period` is in samples."""
    order = np.argsort(traces.offsets, kind="stable")
    samples, offsets = traces.samples[order], traces.offsets[order]
    made = halfway_traces(samples, round(_INTERPOLATION_PERIODS * period)) * ((samples[1:] != 0) & (samples[:-1] != 0))
    steps = np.diff(offsets)
    even = np.abs(steps - np.median(steps)) < _UNEVEN * np.median(steps)
    return _joined(traces, Traces(made[even], (offsets[:-1] + steps / 2)[even]))


def with_missing_offsets(traces: Traces, before: Traces, after: Traces) -> Traces:
    """A CDP's traces, followed by the mean of its two neighbours at each offset that it lacks."""
    tolerance = _SAME_OFFSET * np.median(np.diff(np.unique(traces.offsets)))
    distances = np.abs(before.offsets[:, None] - after.offsets)
    lacking = np.abs(before.offsets[:, None] - traces.offsets).min(axis=1) > tolerance
    new = lacking & (distances.min(axis=1) < tolerance)
    partners = distances.argmin(axis=1)[new]
    return _joined(
        traces, Traces(*((one[new] + other[partners]) / 2 for one, other in zip(before, after, strict=True)))
    )


def _joined(first: Traces, second: Traces) -> Traces:
    return Traces(*map(np.concatenate, zip(first, second, strict=True)))
