"""The depths of the source and of each part of the cable, from the notches in the seabed reflection."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.notices import notice, warn
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.ghost_fitting import Search, cable_profile, fit_ghosts, vertical_power
from seisflow.kernels.wavelet.mean_spectrum import band_top
from seisflow.kernels.wavelet.wavelets import Ghost
from seisflow.modules.line import Line
from seisflow.modules.wavelet._ghosts import LEAST_EXPLAINED, GhostFitting
from seisflow.modules.wavelet._shaping import SIDES, stated_depths

_PLACES = 32  # along the cable
_TRACES_A_PLACE = 100
_LEAST_COSINE = 0.5  # at wider angles the notches leave the band, and refractions overtake the seabed
_WINDOW_PERIODS = (-3, -1.5, 3, 6)  # round the seabed reflection, with its tapers
_EVERY = 4  # of the design frequencies: so short a window resolves no more


@dataclass(frozen=True, eq=False)
class TowDepths:
    ghosts: tuple[Ghost, ...]  # at the source, and at the cable's nearest part
    offsets: np.ndarray
    cable_depths: np.ndarray


class _Place(NamedTuple):
    """A stretch of the cable."""

    offset: float
    cosine: float  # of the seabed reflection's widest angle there
    power: np.ndarray  # of that reflection, as if it were vertical


def measure_tow_depths(step: GhostFitting, line: Line) -> TowDepths:
    """Each spectrum is scaled by the cosine of the seabed's angle, which gives it a vertical wave's notches."""
    columns = line.columns("offset_m", "wbt_ms")
    offsets, cosines = np.abs(columns["offset_m"]), _cosines(columns["offset_m"], columns["wbt_ms"], step)
    places = _places(step, line, offsets, cosines)
    frequencies, spectra = step.frequencies[::_EVERY], []
    highest = band_top(places[0].power, step.context.state.dt)
    for place in places:
        band = step.fitted_band(frequencies, 0, highest * place.cosine / places[0].cosine)
        spectra.append((frequencies[band], np.log(np.maximum(place.power[band], 1e-9 * place.power.max()))))
    stated = stated_depths(line, step.context.state)
    # A cable may stray far from its nominal depth, which serves only if its notch is too high to be seen.
    searches = step.searches([stated[0], stated[1] * (2 * stated[1] * highest < step.water_velocity)], highest)
    source, cable = cable_profile(spectra, searches)
    cable = ndimage.uniform_filter1d(np.pad(cable, 1, "reflect", reflect_type="odd"), 3)[1:-1]
    delays = source, float(cable[0])
    fixed = [Search(delay, delay, search.spread) for delay, search in zip(delays, searches, strict=True)]
    ghosts, explained = fit_ghosts(*spectra[0], (fixed[0], fixed[1]), step.surface_reflection)
    for side, delay, search in zip(SIDES, delays, searches, strict=True):
        step.check_notch(side, delay, search, highest)
    if explained < LEAST_EXPLAINED:
        warn("two ghosts explain little of the seabed's spectrum: check wbt_ms, or give the tow depths")
    middles = np.array([place.offset for place in places])
    if middles[-1] < offsets.max() - np.ptp(offsets) / 10:
        notice(
            f"the cable's depth is measured out to {middles[-1]:.4g} m, and held from there: the angles are too wide"
        )
    return TowDepths(ghosts, middles, cable * step.water_velocity / 2)


def _places(step: GhostFitting, line: Line, offsets: np.ndarray, cosines: np.ndarray) -> list[_Place]:
    """Those with live traces at usable angles, nearest first."""
    usable = np.flatnonzero(cosines >= _LEAST_COSINE)
    numbers = np.floor((offsets[usable] - offsets.min()) / (np.ptp(offsets) + 1e-9) * _PLACES)
    groups = [usable[numbers == number] for number in np.unique(numbers)]
    groups = [rows[:: -(-len(rows) // _TRACES_A_PLACE)] for rows in groups]
    powers = line.map(partial(_vertical_power, step), groups) if groups else []
    if not any(power.any() for power in powers):
        raise InputError("no live trace has the seabed within 60 degrees of the vertical: give the tow depths")
    pairs = zip(groups, powers, strict=True)
    return [_Place(offsets[rows].mean(), cosines[rows].min(), power) for rows, power in pairs if power.any()]


def _cosines(offsets: np.ndarray, seabed_ms: np.ndarray, step: GhostFitting) -> np.ndarray:
    return seabed_ms / np.maximum(np.hypot(seabed_ms, offsets / step.water_velocity * 1e3), 1e-9)


def _vertical_power(step: GhostFitting, traces: Gather) -> np.ndarray:
    """Of the seabed reflection on the live traces."""
    traces, frequencies = traces.take(traces.live), step.frequencies[::_EVERY]
    cosines = _cosines(traces["offset_m"], traces["wbt_ms"], step)
    lags = (traces.times * 1e3 - (traces["wbt_ms"] / cosines)[:, None]) / step.line_scale.period_ms
    windowed = traces.samples * cosine_ramp(lags, *_WINDOW_PERIODS[:2]) * cosine_ramp(lags, *_WINDOW_PERIODS[:1:-1])
    return vertical_power(windowed, traces.dt, cosines, frequencies)
