"""Automatic velocity analysis."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Image
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Count, Metres, Spacing, Speed, param
from seisflow.core.scale import WATER_VELOCITY, scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.core.velocity import VelocityField, VelocityFunction
from seisflow.core.zeros import muted
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.velocity.dix_inversion import Curve, Limits, Site
from seisflow.kernels.velocity.hyperbolic_events import Events, balanced, common_offsets, find_events
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.kernels.velocity.semblance import trial_velocities
from seisflow.kernels.velocity.velocity_picking import pick_line
from seisflow.modules.base import Objection, Reads
from seisflow.modules.cdps import cdp_spacing, has_positions, line_places, number_step, unflagged
from seisflow.modules.line import Line
from seisflow.modules.ranges import ranges
from seisflow.modules.state import State
from seisflow.modules.velocity._field import Velocities, VelocityModule
from seisflow.modules.velocity_source import Velocity

_INTERVAL_M = 500  # for air guns
_SEARCH_PCT = 10
_PICTURES = 3
_FEW_PRIMARIES = 1 / 3  # of the usual number: an analysis with fewer is named as unsure
_SAME_OFFSET = 1 / 12  # wavelengths
_FEWEST_CLASSES = 200  # of such offsets, out to the farthest
_LOOSEST = 1.5  # times its length without gaps: the most that a supergather may span
_TIGHTEST_PCT = 10  # of the supergathers serve in any case, on a line that has gaps throughout
_FULL_FOLD_PCT = 90  # the percentile of fold that counts as full
_LAST_INTERVAL = 0.4  # of the usual one: the least between the last two analyses
_SAMPLES_A_WINDOW = 8  # finer sampling than this adds cost and no precision


class PickVelocity(VelocityModule):
    """Pick RMS velocities automatically, from the semblance of supergathers along the line.

    Each peak of semblance is fitted as a hyperbolic event, with an amplitude that may vary with offset, and
    subtracted, which removes its side lobes and uncovers weaker events. Events that repeat another after a bounce
    in the water, or lie under faster ones, are taken for multiples. The primaries are the best chain of the rest
    that implies plausible layers and agrees with the neighbouring analyses. A constrained Dix inversion turns them,
    with the neighbours' picks, into a function. Where the data has `wbt_ms`, the water is given `water_velocity`.

    No starting velocity is needed. Given one, the search stays near it. Gathers that are corrected for moveout, as
    migrated ones are, have that correction removed first. Before migration dip raises the picks, and a strong fall
    of RMS velocity with time may be taken for multiples.
    """

    name = "pick_velocity"
    example = "pick_velocity: {id: first_pass, interval_m: 1000, save: $out/first_pass.csv}"
    main = "interval_m"
    reads_headers = ("cdp", "offset_m")

    interval_m: Spacing | None = param(None, f"Distance between analyses; by default {_INTERVAL_M} for air guns.")
    interval_cdps: Count | None = param(None, "The same in CDP numbers, for data without coordinates.")
    supergather_cdps: int = param(5, "Neighbouring CDPs that are analysed together.", ge=1, le=201)
    velocity: Velocity | None = param(None, "A guide to search around: an earlier step's id, a file or a table.")
    search_pct: Annotated[Table, Tabular(low=0.1, high=50)] | None = param(
        None, f"How far from the guide a pick may lie; {_SEARCH_PCT} by default."
    )
    nmo_velocity: Velocity | None = param(
        None, "The velocity that the gathers were corrected or migrated with, if that is not the guide."
    )
    order: Literal[2, 4] = param(2, "Of the NMO that the picks are for. With 4, the guide supplies that term.")
    velocity_range: tuple[Speed, Speed] = param([1400, 6000], "Slowest and fastest velocity, RMS or interval, in m/s.")
    water_velocity: Speed = param(WATER_VELOCITY, "Velocity of the water in m/s.")
    window_ms: float = scaled(32, "Length of the semblance window: about one period of the wavelet.", gt=0, le=2000)
    stretch_mute_pct: float = param(50, "Samples that moveout would stretch by more are left out.", ge=5, le=500)
    max_offset_m: Metres | None = param(None, "Traces beyond this offset are left out.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "velocities cannot be picked on a stack: move this step before it"
        if self.interval_m and self.interval_cdps:
            yield "interval_cdps", "give interval_m or interval_cdps, not both"
        if not self.interval_cdps and not has_positions(state) and state.gathers.get("cdp") != 1:
            yield "interval_m", "the data has no coordinates to measure metres by: give interval_cdps"
        if state.nmo and not (self.velocity or self.nmo_velocity):
            yield "velocity", "the gathers are corrected for moveout: give the velocity that was used"
        if self.nmo_velocity and not state.nmo:
            yield "nmo_velocity", "the gathers are not corrected for moveout, so this has no effect"
        if self.order == 4 and not self.velocity:
            yield "order", "fourth order needs a guide: give velocity"
        if self.search_pct and not self.velocity:
            yield "search_pct", "there is no guide to search around: give velocity"
        if not self.velocity_range[0] <= self.water_velocity < self.velocity_range[1]:
            yield "velocity_range", f"the range must rise, and hold the water velocity, {self.water_velocity:g}"
        if not 2e3 * state.dt <= self.window_ms <= state.length_ms / 8:
            yield "window_ms", "the window must span at least two samples, and at most an eighth of the record"

    def summary(self) -> str:
        return "automatic velocity analysis" + (f" every {self.interval_m:g} m" if self.interval_m else "")

    def design_reads(self) -> Reads:
        return "samples"

    def design(self, line: Line) -> Velocities:
        places, index = line_places(line), line.gathers(CDP)
        places["fold"] = np.add.reduceat(unflagged(line)[index.traces], index.starts[:-1], dtype=float)
        firsts = self._supergathers(places)
        size = min(self.supergather_cdps, len(index))
        cdps = [float(np.round(places["cdp"][first : first + size].mean())) for first in firsts]
        shown = {int((number + 0.5) * len(cdps) / _PICTURES) for number in range(_PICTURES)}
        selections = [index.span(first, first + size) for first in firsts]
        offsets = np.abs(line.columns("offset_m")["offset_m"])
        if max(np.ptp(offsets[selection]) for selection in selections) < 0.5 * np.ptp(offsets):
            warn("no supergather spans half the offsets, so the picks are uncertain: raise supergather_cdps")
        analyses = line.map(self._analyse, selections, cdps, [number in shown for number in range(len(cdps))])

        limits = Limits(self.water_velocity, *self.velocity_range, self.context.state.length_ms / 1e3)
        results = pick_line([site for site, _ in analyses], limits, self.line_scale.period)
        self._remark(np.array(cdps), np.array([result.primaries if result else -1 for result in results]))
        picked = {cdp: result for cdp, result in zip(cdps, results, strict=True) if result}
        field = VelocityField(tuple(VelocityFunction(cdp, *result.curve) for cdp, result in picked.items()))
        spectra = {cdp: image for cdp, (_, image) in zip(cdps, analyses, strict=True) if image and cdp in picked}
        primaries = sum(result.primaries for result in picked.values())
        return Velocities(field, places, tuple(spectra.values()), tuple(spectra), primaries)

    def _remark(self, cdps: np.ndarray, primaries: np.ndarray) -> None:
        """`primaries` is each analysis's count, or -1 where it gave no function."""
        if primaries.max() < 0:
            raise InputError(
                "no reflections were found to pick: check the offsets, and that supergather_cdps and"
                " stretch_mute_pct leave at least five different ones"
            )
        if not primaries.max():
            warn("no reflections were found near the guide, which is passed on: widen search_pct")
        elif (unsure := primaries < max(_FEW_PRIMARIES * np.median(primaries), 1)).any():
            warn(
                f"few reflections were found at CDPs {ranges(cdps, unsure)}, so their neighbours set the velocity there"
            )
        tally("analyses with no reflections", np.count_nonzero(primaries <= 0))
        if self.context.state.nmo and not self.nmo_velocity:
            notice("the gathers are taken to be corrected with the guide velocity; if not, give nmo_velocity")

    def _supergathers(self, places: Headers) -> np.ndarray:
        """The first CDP of each, as a row of `places`. They span the line wherever it has half its fold."""
        size = min(self.supergather_cdps, len(places["cdp"]))
        fold, cdps = np.convolve(places["fold"], np.ones(size), "valid"), places["cdp"]
        # Where the line has gaps, as after `pstm` with an interval, the CDPs of a supergather lie on one side of them.
        lengths = cdps[size - 1 :] - cdps[: len(fold)]
        compact = lengths <= max(_LOOSEST * (size - 1) * number_step(cdps), np.percentile(lengths, _TIGHTEST_PCT))
        usable = np.flatnonzero(compact & (fold >= np.percentile(fold[compact], _FULL_FOLD_PCT) / 2))
        numbers = places["cdp"][usable]
        if len(usable) == 1:
            return usable
        if not (self.interval_cdps or cdp_spacing(places)):
            raise InputError("the coordinates do not change from CDP to CDP: give interval_cdps")
        interval = self.interval_m or _INTERVAL_M * self.line_scale.factor
        step = max(self.interval_cdps or round(interval / cdp_spacing(places)), 1)
        span = numbers[-1] - numbers[0]
        wanted = np.arange(numbers[0], numbers[-1] - _LAST_INTERVAL * step, step)
        wanted = np.r_[wanted, numbers[-1]] if span >= 0.5 * step else np.array([numbers.mean()])
        return np.unique(usable[np.interp(wanted, numbers, np.arange(len(usable))).round().astype(int)])

    def _analyse(self, traces: Gather, cdp: float, shown: bool) -> tuple[Site, Image | None]:
        middle = traces.take(np.argsort(np.abs(traces["cdp"] - cdp) + 1e-6 * traces.offsets)[:1])
        site = Site(Events(*np.zeros((4, 0))), float(middle["wbt_ms"][0]) / 1e3 if "wbt_ms" in traces else None)
        if self.velocity:
            guide = self.velocity.at(middle, self.context)[0]
            search = np.broadcast_to((self.search_pct or Table(_SEARCH_PCT)).at(middle)[0] / 100, guide.shape)
            site = replace(site, guide=Curve(traces.times, guide), search=Curve(traces.times, search))
        traces = traces.take(traces.live & (traces.offsets <= (self.max_offset_m or np.inf)))
        if len(traces) < 2:
            return site, None

        period = self.line_scale.period
        width = min(_SAME_OFFSET * self.line_scale.wavelength, traces.offsets.max() / _FEWEST_CLASSES + 1e-9)
        samples, offsets = common_offsets(balanced(traces.samples, period / traces.dt), traces.offsets, width)
        if self.context.state.nmo and (applied := self.nmo_velocity or self.velocity):
            samples = Flattening(offsets, applied.at(middle, self.context), traces.dt).inverse(samples)
        if self.order == 4 and site.guide:
            fourth, second = (Flattening(offsets, site.guide.values, traces.dt, order=order) for order in (4, 2))
            samples = second.inverse(fourth.forward(samples))
        factor = max(int(self.window_ms / 1e3 / traces.dt / _SAMPLES_A_WINDOW + 1e-6), 1)
        if factor > 1:
            samples = resample(samples, Fraction(factor)) * ~muted(samples)[:, ::factor]
        dt, velocities = traces.dt * factor, trial_velocities(*self.velocity_range, offsets[-1], period)
        events, panel = find_events(samples, offsets, dt, velocities, self.window_ms / 1e3, self.stretch_mute_pct / 100)
        return replace(site, events=events), _picture(panel, velocities, dt, cdp) if shown else None


def _picture(panel: np.ndarray, velocities: np.ndarray, dt: float, cdp: float) -> Image:
    even = np.linspace(velocities[0], min(velocities[-1], 3 * velocities[0]), 200)
    rows = np.interp(even, velocities, np.arange(len(velocities))).round().astype(int)
    times = np.arange(0, panel.shape[1], 2) * dt * 1e3
    return Image(f"Semblance at CDP {cdp:g}", "Velocity (m/s)", "Time (ms)", even, times, panel[rows, ::2], "Semblance")
