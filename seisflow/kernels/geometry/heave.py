"""Tells the sea's motion from the seabed's relief, in the seabed's times on shots x channels.

    time = moveout(offset, relief(midpoint)) + heave(shot, channel) + a constant for each channel

Heave has no long periods, so what is smooth from shot to shot is relief. Shorter relief, such as sand waves, is known
in one of two ways. A long cable passes over each midpoint at many phases of the swell, and the mean there is the
relief. A short one does not, but heave moves the beds below with the seabed, and relief does not: at each frequency
along the line, the share of the seabed's motion that shows as a change in the depth of the beds is left in the data.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage

from seisflow.kernels.geometry.seabed_route import vertical_times
from seisflow.kernels.geometry.seabed_times import NEAR_CHANNELS, Timing, weights_of

# Where the low cut lies, in longest periods. A long cable can tell relief at any length, so it spares more heave.
_SHORT_CABLE_CUT, _LONG_CABLE_CUT = 1.4, 2.5
_LONGEST_CUT = 1000  # shots, beyond which the smoother's equations are ill-conditioned
_THIRD_DIFFERENCE = np.array([-1.0, 3, -3, 1])
_BLOCK_CUTS = 24  # a spectrum is taken over this many lengths of the cut, so it follows the seabed and the weather
_BAND_CUTS = 0.2  # and smoothed over this much of the cut's frequency, or of its own if that is higher
_RELIEF_SHARES = (0.25, 0.55)  # all is heave below the first, and relief above the second; pull-up keeps it under 1
_BED_QUALITIES = (0.3, 0.7)  # correlations from shot to shot, between which the beds come to be trusted
_ENOUGH_BEDS = 0.25  # of the line, to say that they told relief from heave
_LEAST_COSINE = 0.1  # of the angle of incidence; at grazing angles a time says nothing of the depth
_GAP_WEIGHT = 1e-6  # keeps the smoother's equations solvable across a long gap
_LONG_CABLE = 0.75  # of the longest period: the time that the midpoints of one shot take to pass a point
_UNLIKE_RELIEF = 0.4  # the share of the relief by which it differs from offset to offset
_BLEND_CELLS = 0.7  # half shot intervals
_BLEND_CHANNELS = (3.0, 0.7)  # to fill in for poor traces, and to smooth
_POOR_WEIGHT = 1e-3  # where the neighbours together have less, the wider blend stands
_THIN_FOLD = 0.3  # of the usual: at the ends of the line, a mean would be mostly heave

ToldBy = Literal["midpoints", "beds", "period"]


class Spread(NamedTuple):
    """Shots x channels, nearest channel first. A row stands for each shot that was due, fired or not."""

    places: np.ndarray  # of the midpoints along the line, in any unit
    direct: np.ndarray  # offset over the water velocity


class Heave(NamedTuple):
    delays: np.ndarray  # shots x channels, in seconds
    told_by: ToldBy  # what told short relief from heave


def find_heave(timing: Timing, spread: Spread, longest: float) -> Heave:
    """`longest` is the longest period of the heave, in shots."""
    advance = abs(np.median(np.diff(spread.places[:, 0]))) if len(spread.places) > 1 else 0
    long_cable = np.median(np.ptp(spread.places, axis=1)) > _LONG_CABLE * longest * advance > 0
    cut = min((_LONG_CABLE_CUT if long_cable else _SHORT_CABLE_CUT) * longest, _LONGEST_CUT)
    weights = weights_of(timing.qualities)
    vertical = vertical_times(timing.times, spread.direct)
    cosines = np.maximum(vertical / np.maximum(timing.times, 1e-9), _LEAST_COSINE)
    rough = np.column_stack([low_cut(*pair, cut) for pair in zip(timing.times.T, weights.T, strict=True)])
    if long_cable:
        relief = cosines * _common_midpoints(rough / cosines, weights * cosines**2, spread.places)
        return Heave(_without_relief(_along_the_cable(rough - relief, weights), relief, cut), "midpoints")
    near = np.argsort(~weights.any(axis=0), kind="stable")[:NEAR_CHANNELS]
    relief, told_by = _under_the_beds(rough[:, near], weights[:, near], timing, cut)
    if advance and rough.shape[1] > 1:
        places = np.average(spread.places[:, near], axis=1, weights=weights[:, near].mean(axis=0) + 1e-9)
        order = np.argsort(places, kind="stable")
        relief = np.interp(spread.places, places[order], relief[order]) * cosines / cosines[:, :1]
    return Heave(_along_the_cable(rough - relief.reshape(len(rough), -1), weights), told_by)


def low_cut(values: np.ndarray, weights: np.ndarray, period: float) -> np.ndarray:
    """The values less the smooth curve s that minimises sum w (v - s)^2 + c sum (s''')^2 (Whittaker, 1923).

    It bridges gaps and keeps slopes to the ends. Half of that period, in samples, passes. Zero with no weight.
    """
    if np.count_nonzero(weights) <= len(_THIRD_DIFFERENCE):
        return np.zeros(len(values))
    stiffness = (2 * np.sin(np.pi / max(period, 2))) ** -6  # one over the third difference's power at that period
    bands = np.zeros((4, len(values)))
    for lag in range(4):
        products = _THIRD_DIFFERENCE[lag:] * _THIRD_DIFFERENCE[: 4 - lag]
        bands[lag, : len(values) - lag] = stiffness * np.convolve(np.ones(len(values) - 3), products)
    weights = weights / weights[weights > 0].mean()
    bands[0] += weights + _GAP_WEIGHT
    known = np.flatnonzero(weights)
    values = np.interp(np.arange(len(values)), known, values[known] - values[known].mean())
    return (values - linalg.solveh_banded(bands, (weights + _GAP_WEIGHT) * values, lower=True)) * (weights > 0)


def _common_midpoints(values: np.ndarray, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The mean of the values at each trace's midpoint. A taper along the cable keeps the swell out of it."""
    weights = weights * np.sqrt(np.hanning(values.shape[1] + 2)[1:-1])
    spacing = max(np.median(np.abs(np.diff(places[:, 0]))) / 2, np.ptp(places) / places.size)
    cells = (places - places.min()) / spacing
    numbers = np.rint(cells).astype(int).ravel()
    totals, masses = (np.bincount(numbers, each.ravel()) for each in (weights * values, weights))
    totals, masses = (ndimage.gaussian_filter1d(each, _BLEND_CELLS, mode="constant") for each in (totals, masses))
    usual = np.median(masses[masses > 0]) if masses.any() else 1
    return np.interp(cells, np.arange(len(masses)), totals / np.maximum(masses, _THIN_FOLD * usual))


def _along_the_cable(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each value blended with its neighbours', which alone count where it is poor."""
    blended = np.zeros(values.shape)
    for width in _BLEND_CHANNELS:
        total, mass = (
            ndimage.gaussian_filter1d(each, width, axis=1, mode="constant") for each in (weights * values, weights)
        )
        blended = (total + _POOR_WEIGHT * blended) / (mass + _POOR_WEIGHT)
    return blended


def _blocks(count: int, cut: float) -> list[tuple[slice, np.ndarray]]:
    """Overlapping runs of shots, with weights that sum to one."""
    centres = np.linspace(0, count - 1, max(round(2 * count / (_BLOCK_CUTS * cut)), 1))
    if len(centres) < 3:
        return [(slice(0, count), np.ones(count))]
    half = centres[1]
    spans = [slice(max(int(centre - half) + 1, 0), min(int(centre + half) + 1, count)) for centre in centres]
    return [
        (span, np.cos(np.pi / 2 * np.clip((np.arange(span.start, span.stop) - centre) / half, -1, 1)) ** 2)
        for span, centre in zip(spans, centres, strict=True)
    ]


def _band_means(spectrum: np.ndarray, cut: float) -> np.ndarray:
    """Smoothed over a band that widens with frequency. The spectrum runs from zero to the Nyquist frequency."""
    numbers, totals = np.arange(len(spectrum)), spectrum
    halves = np.rint(_BAND_CUTS * np.maximum(numbers / 2, 2 * len(spectrum) / cut)).astype(int) + 1
    low, high = np.maximum(numbers - halves, 0), np.minimum(numbers + halves + 1, len(spectrum))
    for _ in range(2):
        sums = np.r_[0, np.cumsum(totals)]
        totals = (sums[high] - sums[low]) / (high - low)
    return totals


def _under_the_beds(rough: np.ndarray, weights: np.ndarray, timing: Timing, cut: float) -> tuple[np.ndarray, ToldBy]:
    """The relief under the nearest channels: what the beds do not share of the seabed's motion."""
    mass = weights.sum(axis=1)
    seabed = (rough * weights).sum(axis=1) / np.maximum(mass, 1e-9)
    sure = np.interp(timing.bed_qualities, _BED_QUALITIES, (0, 1)) * (mass > 0) * (np.roll(mass, 1) > 0)
    steps, thinning = np.diff(seabed, prepend=seabed[0]), -low_cut(timing.thickening, sure, cut)
    relief = np.zeros(len(seabed))
    for span, blend in _blocks(len(seabed), cut):
        length = 2 * fft.next_fast_len(len(blend))
        own, beds = (fft.rfft(each[span] * sure[span] * np.sqrt(blend), length) for each in (steps, thinning))
        power = _band_means(np.abs(own) ** 2, cut)
        shares = _band_means((beds * own.conj()).real, cut) / np.maximum(power, 1e-300)
        kept = fft.rfft(seabed[span] * blend**0.5, length) * np.interp(shares, _RELIEF_SHARES, (0, 1))
        relief[span] += fft.irfft(kept, length)[: len(blend)] * blend**0.5
    return relief, "beds" if sure.mean() > _ENOUGH_BEDS else "period"


def _without_relief(delays: np.ndarray, relief: np.ndarray, cut: float) -> np.ndarray:
    """A Wiener filter against what the mean leaves of the relief, at frequencies where that outweighs the heave."""
    result = np.zeros(delays.shape)
    for span, blend in _blocks(len(delays), cut):
        length, taper = 2 * fft.next_fast_len(len(blend)), np.sqrt(blend)[:, None]
        own, earth = (fft.rfft(each[span] * taper, length, axis=0) for each in (delays, relief))
        power, leak = (_band_means(np.mean(np.abs(each) ** 2, axis=1), cut) for each in (own, _UNLIKE_RELIEF * earth))
        gains = np.clip(1 - (leak / np.maximum(power, 1e-300)) ** 2, 0, 1)
        result[span] += fft.irfft(own * gains[:, None], length, axis=0)[: len(blend)] * taper
    return result
