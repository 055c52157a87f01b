"""Finds the arrivals that could be the seabed at each site: a shot's nearest traces, a ping or a stacked trace.

An arrival is a peak of the envelope. Several traces are first summed along the moveout of a reflection in water,

    t(x) = sqrt(t^2 + (x^2 - X^2) / v^2) + s (x - X) / v,

where X is their mean offset and s is the tilt, for a dipping seabed, that sums best. The sum is a square-root stack
(Muirhead, 1968, Nature 217), which one loud trace cannot rule. What sums better along the direct wave's line is no
reflection.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.envelope import analytic_from_spectra
from seisflow.kernels.signal.filters import butterworth, fast_length, row_blocks

KEPT = 12  # arrivals at a site: half for rising most above what came before, and half for their strength
MOVEOUT_TRACES = 4  # fewer cannot tell events apart by moveout
LAG_PERIODS = (-0.25, 1.0)  # how far the envelope's peak may lag behind the true time

_SLOPE_DB = 24  # an octave
_RINGING_PERIODS = 8  # of that filter, for which traces are padded
_HIGH_CUT = 6  # times the line's frequency
_FINE_SAMPLES = 32  # in a period, so that the nearest sample serves for interpolation
_STEEPEST_TILT = 0.5  # the sine of a canyon's wall
_LEAST_COHERENCE = 0.6  # eight traces with one reversed have 0.75
_NOISY_ROOT = 2  # a trace whose mean square root is this many times the others' is left out
_LEAST_MOVEOUT = 0.125  # periods of the direct wave across the traces
_DIRECT_PERIODS = 1.5  # the direct wave's length, where moveout cannot find it
_PEAK_PERIODS = 0.4  # a peak is the highest point this far on either side
_MEMORY_PERIODS = 18  # the background is measured over this long before an arrival
_TAIL_PERIODS = 6  # after an arrival, in which it is seen whether it rings on
_FAINTEST = 1e-3  # of a site's largest amplitude
_QUIETEST = 0.1  # of that: the least background, where there is no noise
_ECHO_CONTRAST = 1.5  # of a multiple over the periods before it
_FAINTEST_ECHO = 10  # times the faintest arrival
_CLEAR_ECHO_PERIODS = 3  # behind its primary, from which a multiple is clear of that one's tail


class Search(NamedTuple):
    period: float  # of the wavelet, in seconds
    water_velocity: float
    low_hz: float  # a low cut against swell, hum and the bubble


class Arrivals(NamedTuple):
    """Sites x `KEPT`, in order of time, with zero strength in unused places. Times are seconds, at the mean offset."""

    times: np.ndarray
    strengths: np.ndarray
    phases: np.ndarray  # radians, at the envelope's peak
    rates: np.ndarray  # of the phase, in radians a second
    contrasts: np.ndarray  # strength over the background before it
    tails: np.ndarray  # the lowest level in the periods after it, over its strength
    echo_times: np.ndarray  # of a peak where its first multiple is due, or zero
    echo_phases: np.ndarray
    direct_times: np.ndarray  # one for each site: the mean offset over the water velocity
    direct_strengths: np.ndarray  # one for each site; zero where moveout has told the direct wave and its bubble apart

    @classmethod
    def blank(cls, sites: int) -> "Arrivals":
        table = (sites, KEPT)
        exact = {"times": np.zeros(table), "direct_times": np.zeros(sites), "direct_strengths": np.zeros(sites)}
        return cls(**{name: exact.get(name, np.zeros(table, np.float32)) for name in cls._fields})


def joined(parts: Sequence[Arrivals]) -> Arrivals:
    return Arrivals(*map(np.concatenate, zip(*parts, strict=True)))


def find_arrivals(
    samples: np.ndarray, offsets: np.ndarray, sizes: np.ndarray, dt: float, search: Search, start: float = 0.0
) -> Arrivals:
    """From live traces x samples, of which each site has the next `sizes`. `start` is the first sample's time."""
    found, edges = Arrivals.blank(len(sizes)), np.r_[0, np.cumsum(sizes)]
    if not len(used := np.flatnonzero(samples.any(axis=0))):
        return found
    samples, start = samples[:, used[0] : used[-1] + 1], start + used[0] * dt
    direct = np.abs(offsets) / search.water_velocity
    times = start + dt * np.arange(samples.shape[1])

    def keep(sites: np.ndarray, sums: np.ndarray, reflected: np.ndarray) -> None:
        _keep_peaks(sums, np.abs(sums), reflected, sites, start, dt, search.period, found)

    lone = np.flatnonzero(sizes == 1)
    found.direct_times[lone] = direct[edges[lone]]
    for block in row_blocks(len(lone), len(times)):
        sites = lone[block]
        analytic = analytic_traces(samples[edges[sites]], dt, search)
        keep(sites, analytic, _after_direct(times, found.direct_times[sites], search.period))
    fine = int(np.ceil(_FINE_SAMPLES * dt / search.period - 1e-6))
    for site, (first, stop) in enumerate(pairwise(edges)):
        if stop - first > 1:
            own = direct[first:stop]
            found.direct_times[site] = own.mean()
            analytic = analytic_traces(samples[first:stop], dt, search, fine)
            sums, reflected = _summed(analytic, own, times, dt / fine, search.period)
            keep(np.array([site]), sums[None], reflected[None])
            found.direct_strengths[site] *= not _shows_moveout(own, search.period)
    return found


def analytic_traces(samples: np.ndarray, dt: float, search: Search, fine: int = 1) -> np.ndarray:
    """Band-passed complex traces, sampled `fine` times as closely."""
    ns = samples.shape[1]
    length = fast_length(ns + min(int(_RINGING_PERIODS * search.period / dt), ns))
    band = butterworth(fft.rfftfreq(length, dt), search.low_hz, _SLOPE_DB, _HIGH_CUT / search.period, _SLOPE_DB)
    spectra = fft.rfft(_bridged(np.ascontiguousarray(samples, np.float32), length))
    spectra *= band.astype(np.float32)
    spectra[:, 0] = 0
    return np.ascontiguousarray(analytic_from_spectra(spectra, ns, fine))


@compiled
def _bridged(samples: np.ndarray, length: int) -> np.ndarray:
    """Padded, with a ramp from each trace's last live value round to its first: swell then makes no step there."""
    padded = np.zeros((len(samples), length), np.float32)
    for row in range(len(samples)):
        first, last = 0, samples.shape[1] - 1
        while first < last and samples[row, first] == 0:
            first += 1
        while last > first and samples[row, last] == 0:
            last -= 1
        for sample in range(first, last + 1):
            padded[row, sample] = samples[row, sample]
        gap = length - (last - first)
        slope = (samples[row, first] - samples[row, last]) / gap
        for step in range(1, gap):
            padded[row, (last + step) % length] = samples[row, last] + slope * step
    return padded


def _shows_moveout(direct: np.ndarray, period: float) -> bool:
    return len(direct) >= MOVEOUT_TRACES and np.ptp(direct) >= _LEAST_MOVEOUT * period


def _after_direct(times: np.ndarray, direct: np.ndarray, period: float) -> np.ndarray:
    return times > (direct + _DIRECT_PERIODS * period * (direct > 0))[:, None]


def _summed(
    analytic: np.ndarray, direct: np.ndarray, times: np.ndarray, fine_dt: float, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """One site's complex sum, and where it is a reflection."""
    roots = analytic / np.sqrt(np.abs(analytic) + np.float32(1e-30))
    levels = np.abs(roots).mean(axis=1)
    roots[levels > _NOISY_ROOT * np.median(levels)] = 0
    spread = np.ptp(direct) / period
    # From one tilt to the next, the last trace moves by a quarter of a period against the first.
    tilts = np.linspace(-1, 1, 2 * int(np.ceil(4 * _STEEPEST_TILT * spread - 1e-6)) + 1)
    sums, coherence, linear = _root_stack(roots, direct, direct.mean(), times, fine_dt, tilts)
    if not _shows_moveout(direct, period):
        return sums, _after_direct(times, direct.mean(keepdims=True), period)[0]
    return sums, (np.abs(sums) > linear) & (coherence > _LEAST_COHERENCE) & (times > direct.mean())


@compiled
def _root_stack(
    roots: np.ndarray, direct: np.ndarray, middle: float, times: np.ndarray, fine_dt: float, tilts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best sum along a tilted hyperbola, its coherence, and the strength of the sum along the direct wave."""
    count = len(direct)
    sums, coherence, linear = np.zeros(len(times), np.complex64), np.zeros(len(times)), np.zeros(len(times))
    moveout = np.zeros(count)
    for sample, time in enumerate(times):
        for trace in range(count):
            straight = time + direct[trace] - middle
            moveout[trace] = np.sqrt(time**2 - middle**2 + direct[trace] ** 2) if time > middle else straight
        room = min(_STEEPEST_TILT, 0.5 * (1 - middle / time)) if time > middle else 0.0  # half-way to the line
        best, best_size = 0j, 0.0
        for tilt in tilts:
            total, along_line, size = 0j, 0j, 0.0
            for trace in range(count):
                further = direct[trace] - middle
                value = _nearest(roots, trace, (moveout[trace] + tilt * room * further - times[0]) / fine_dt)
                total += value
                size += np.sqrt(value.real**2 + value.imag**2)
                along_line += _nearest(
                    roots, trace, (time + (1 + min(tilt, 0) * room / 2) * further - times[0]) / fine_dt
                )
            linear[sample] = max(linear[sample], (along_line.real**2 + along_line.imag**2) / count**2)
            if total.real**2 + total.imag**2 > best.real**2 + best.imag**2:
                best, best_size = total, size
        sums[sample], coherence[sample] = best * abs(best) / count**2, abs(best) / (best_size + 1e-30)
    return sums, coherence, linear


@compiled
def _nearest(traces: np.ndarray, trace: int, position: float) -> complex:
    return traces[trace, min(max(int(position + 0.5), 0), traces.shape[1] - 1)]


@compiled
def _keep_peaks(
    sums: np.ndarray,
    envelopes: np.ndarray,
    reflected: np.ndarray,
    sites: np.ndarray,
    start: float,
    dt: float,
    period: float,
    found: Arrivals,
) -> None:
    """Fill in those sites of `found`, from a complex trace for each. `width` is a period in samples."""
    width = max(int(period / dt + 0.5), 1)
    for row, site in enumerate(sites):
        trace, envelope, direct = sums[row], envelopes[row], found.direct_times[site]
        levels, floor = _levels(envelope, width), _FAINTEST * envelope[_highest(envelope)]
        peaks = _peaks(envelope, reflected[row], floor, max(int(_PEAK_PERIODS * width + 0.5), 1))
        for sample in range(len(envelope)):
            if start + sample * dt > direct + _DIRECT_PERIODS * period:
                break
            if not reflected[row, sample]:
                found.direct_strengths[site] = max(found.direct_strengths[site], envelope[sample])
        for place, peak in enumerate(_chosen(peaks, envelope, levels, width, floor)):
            position, phase, rate = _summit(trace, envelope, peak)
            time = start + position * dt
            found.tails[site, place] = 1
            for later in range(peak // width + 1, min(peak // width + 1 + _TAIL_PERIODS, len(levels))):
                found.tails[site, place] = min(found.tails[site, place], levels[later] / envelope[peak])
            found.times[site, place], found.strengths[site, place] = time, envelope[peak]
            found.phases[site, place], found.rates[site, place] = phase, rate / dt
            found.contrasts[site, place] = envelope[peak] / max(_background(levels, peak // width), _QUIETEST * floor)
            early = (_echo_time(time, direct, LAG_PERIODS[1] * period) - start) / dt
            late = (_echo_time(time, direct, LAG_PERIODS[0] * period) - start) / dt
            echo = _echo(envelope, levels, width, peak, max(int(early), peak + width), int(late) + 1, floor)
            if echo > 0:
                position, phase, rate = _summit(trace, envelope, echo)
                found.echo_times[site, place], found.echo_phases[site, place] = start + position * dt, phase


@compiled
def _echo_time(time: float, direct: float, lag: float) -> float:
    """When the first multiple of a flat seabed peaks, if the seabed peaks at `time` and both are `lag` late."""
    return lag + np.sqrt(4 * max((time - lag) ** 2 - direct**2, 0.0) + direct**2)


@compiled
def _levels(envelope: np.ndarray, width: int) -> np.ndarray:
    """The mean of each run of `width` samples."""
    levels = np.zeros(len(envelope) // width + 1)
    for number in range(len(levels)):
        stop = min((number + 1) * width, len(envelope))
        for sample in range(max(stop - width, 0), stop):
            levels[number] += envelope[sample] / width
    return levels


@compiled
def _peaks(envelope: np.ndarray, allowed: np.ndarray, floor: float, reach: int) -> np.ndarray:
    peaks, count = np.empty(len(envelope), np.int64), 0
    for sample in range(1, len(envelope) - 1):
        height = envelope[sample]
        if height > envelope[sample - 1] and height >= envelope[sample + 1] and height > floor and allowed[sample]:
            highest = True
            for other in range(max(sample - reach, 0), min(sample + reach + 1, len(envelope))):
                highest &= envelope[other] <= height
            peaks[count] = sample
            count += highest
    return peaks[:count]


@compiled
def _chosen(peaks: np.ndarray, envelope: np.ndarray, levels: np.ndarray, width: int, floor: float) -> np.ndarray:
    """At most `KEPT` of the peaks, in their order: by turns the one that rises most, and the highest."""
    rises, heights = np.empty(len(peaks), np.float32), np.empty(len(peaks), np.float32)
    for number, peak in enumerate(peaks):
        before = floor
        for earlier in range(max(peak // width - _MEMORY_PERIODS, 0), peak // width - 1):
            before = max(before, levels[earlier])
        rises[number], heights[number] = envelope[peak] / before, envelope[peak]
    for turn in range(min(KEPT, len(peaks))):
        taken = _highest(heights if turn % 2 else rises)
        rises[taken] = heights[taken] = -1
    count = 0
    for number, peak in enumerate(peaks):
        peaks[count] = peak
        count += rises[number] < 0
    return peaks[:count]


@compiled
def _highest(values: np.ndarray) -> int:
    """As `argmax`, which takes seconds longer to compile."""
    best = 0
    for number in range(len(values)):
        if values[number] > values[best]:
            best = number
    return best


@compiled
def _background(levels: np.ndarray, own: int) -> float:
    """The level that a third lie below, of those before level `own`; or around it if the record has just begun."""
    stop = own if own > _MEMORY_PERIODS // 3 else min(_MEMORY_PERIODS, len(levels))
    first, background = max(stop - _MEMORY_PERIODS, 0), 0.0
    for number in range(first, stop):
        lower = 0
        for other in range(first, stop):
            lower += levels[other] < levels[number]
        if 3 * lower < stop - first:
            background = max(background, levels[number])
    return background


@compiled
def _summit(trace: np.ndarray, envelope: np.ndarray, peak: int) -> tuple[float, float, float]:
    """A peak's position between samples, by a parabola; the phase there; and the phase's change in a sample."""
    before, height, after = envelope[peak - 1], envelope[peak], envelope[peak + 1]
    fraction = 0.5 * (before - after) / (before - 2 * height + after)
    turn = trace[peak + 1] * trace[peak].conjugate() + trace[peak] * trace[peak - 1].conjugate()
    rate = np.arctan2(turn.imag, turn.real)
    return peak + fraction, np.arctan2(trace[peak].imag, trace[peak].real) + rate * fraction, rate


@compiled
def _echo(envelope: np.ndarray, levels: np.ndarray, width: int, own: int, first: int, last: int, floor: float) -> int:
    """The highest peak between `first` and `last` if it stands out, or else 0.

    In shallow water it lies on the tail of the arrival at `own`, and cannot stand out.
    """
    peak = 0
    for sample in range(first + 1, min(last, len(envelope) - 1)):
        if envelope[sample - 1] < envelope[sample] >= envelope[sample + 1]:
            peak = sample if peak == 0 or envelope[sample] > envelope[peak] else peak
    before = min(levels[max(peak // width - 1, 0)], levels[max(peak // width - 2, 0)])
    before *= peak - own > _CLEAR_ECHO_PERIODS * width
    return peak if envelope[peak] > max(_ECHO_CONTRAST * before, _FAINTEST_ECHO * floor) else 0
