"""What `debubble` and `deghost` share: a wavelet estimated from the line's mean spectrum, and its saved filter."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.files import is_as_saved
from seisflow.core.gather import Gather
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Hertz, InputFile, OutputFile, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.filters import StoredFilter, edited_filter, read_filter, write_filter
from seisflow.kernels.signal.filters import minimum_phase
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet import mean_spectrum
from seisflow.kernels.wavelet.ghost_fitting import log_power
from seisflow.kernels.wavelet.mean_spectrum import LowEnd, PowerSums, SignalBins
from seisflow.kernels.wavelet.wavelets import Ghost, convolved, smoothed_log
from seisflow.modules.base import Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.timing import Timed
from seisflow.modules.wavelet._ghosts import GhostFitting
from seisflow.modules.wavelet._shaping import SIDES, Corners, blocks, design_grouping, wavelet_figures

# In periods, which are 32 ms for air guns.
FILTER_SIDE = 25  # the reach of a designed filter from time zero
_SHALLOWEST = 25  # a shallower seabed's multiple falls within the wavelet
_SHORTEST_WINDOW = 6.25
_ABOVE_SEABED, _AFTER_DIRECT, _TAPER = 4.6875, 7.8125, 2.5  # of the default design window
_NOISE_WINDOW = 16

_FEWEST_TRACES = 100
_FEWEST_FREQUENCIES = 100
_MOST_SHALLOW = 0.1  # share of the design traces
_ROW_BAND, _MOST_BANDS = 0.032, 500  # of the line's frequency: the bands in which each trace's spectrum is kept
_LOWERED_PASS = 0.64  # of a target band's top, where that is lowered to Nyquist: the end of its flat part
_DB_PER_POLE = 6.0
_LOWEST_REPORTED_CUT = 0.05  # of the line's frequency: a lower one only makes up for an error in the ghosts' strength


class _Measures(NamedTuple):
    """Of a block of traces."""

    live: np.ndarray
    sums: PowerSums
    rows: np.ndarray  # each live trace's own level


@dataclass(frozen=True, eq=False)
class Spectra:
    """The design traces' mean spectrum on the design frequencies. Levels are natural logarithms of power."""

    power: np.ndarray  # as recorded
    known: np.ndarray  # the spectrum of the filters that the data is known to have passed
    level: np.ndarray  # of the signal, without those filters
    band: SignalBins  # where `level` can be believed
    limits_hz: tuple[float, float]  # of that part of it which is strong enough to fit ghosts to
    rows: np.ndarray  # each trace's own level, on `row_frequencies`
    row_frequencies: np.ndarray
    traces: np.ndarray


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: Wavelet
    ghosts: tuple[Ghost, ...]  # at the source and the cable, where known
    wavelets: dict[str, np.ndarray] = field(default_factory=dict)  # the first is that in the data
    drift: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    measured: dict[str, str] = field(default_factory=dict)  # for the report


class Estimating(Timed, GhostFitting):
    """Designs a filter from the data, or reads one that was saved."""

    ormsby_hz: Corners = scaled([2, 5, 80, 160], "The four corners of the zero-phase output wavelet.")
    white_noise_pct: float = param(1, "Stabilises the filter.", ge=1e-4, le=100)
    operator_ms: float = scaled(500, "Length of the estimated wavelet; longer admits more geology.", gt=0, le=2000)
    design_ms: Annotated[Table, Tabular(axes=(), width=2)] | None = param(
        None, "The design window, [start, end]. By default from just above the seabed, or after the direct wave."
    )
    recorder_low_hz: Hertz | None = param(
        None, "Corner of the recorder's own low cut. By default it is fitted, if noise does not hide it.", gt=0
    )
    recorder_low_db_per_octave: float = param(18, "Slope of that low cut.", ge=6, le=72)
    save: OutputFile | None = param(None, "Write the filter to this CSV file. Once edited, it is kept and used.")
    filter: InputFile | None = param(None, "Apply a saved filter instead of designing one.")

    @property
    def corners(self) -> tuple[float, ...]:
        """The target band. The default's upper corners come down to what the sampling holds."""
        if "ormsby_hz" in self.model_fields_set:
            return self.ormsby_hz
        top = min(self.ormsby_hz[3], self.context.state.nyquist_hz)
        return *self.ormsby_hz[:2], min(self.ormsby_hz[2], _LOWERED_PASS * top), top

    def design_objections(self, state: State, also_used: tuple[str, ...] = ()) -> Iterator[Objection]:
        if self.filter:
            read_filter(self.filter)
            yield from self.given_in_vain(set(type(self).model_fields) - {"filter", *also_used}, "with a saved filter")
        elif self.corners[3] > state.nyquist_hz:
            yield "ormsby_hz", f"{self.corners[3]:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        if self.operator_ms < 4e3 * state.dt:
            yield "operator_ms", f"must span at least four samples, {4e3 * state.dt:g} ms"
        shortest = _SHORTEST_WINDOW * self.line_scale.period_ms
        if self.design_ms and any(end - start < shortest for start, end in self.design_ms.leaves()):
            yield "design_ms", f"each window must be at least {shortest:g} ms long"
        if not self.design_ms:
            yield from self.given_in_vain({"time_from"}, "without design_ms")
        if not self.recorder_low_hz:
            yield from self.given_in_vain({"recorder_low_db_per_octave"}, "without recorder_low_hz")

    def advance(self, state: State) -> State:
        return state.but(band_hz=read_filter(self.filter).notes.get("ormsby_hz") if self.filter else self.corners)

    def design_reads(self) -> Reads:
        return "samples"

    @property
    def reads_window(self) -> bool:
        return False

    def stored(self) -> Estimate | None:
        return _as_estimate(read_filter(self.filter)) if self.filter else None

    def publish(self, product: Estimate) -> Estimate:
        if not self.save:
            return product
        if not is_as_saved(self.save) and (edited := edited_filter(self.save)):
            warn(f"{self.save.name} has been edited, so it is kept and applied: delete it to use a new design")
            return replace(product, taps=edited.taps)
        notes: dict[str, tuple[float, ...]] = {"ormsby_hz": self.corners}
        for side, ghost in zip(SIDES, product.ghosts, strict=False):
            notes[f"{side}_ghost"] = ghost.delay * 1e3, ghost.spread * 1e3, ghost.reflection
        write_filter(self.save, StoredFilter(product.taps, notes))
        return product

    def filtered(self, traces: Gather) -> Gather:
        return traces.with_samples(convolved(traces.samples, traces.dt, self.product.taps.spectrum))

    def spectra(self, line: Line, traces: np.ndarray, shaped: np.ndarray | float = 1.0) -> Spectra:
        """`shaped` is the zero-phase band that an earlier step has given the data."""
        parts = line.map(self._measure, blocks(traces, self.context.state.ns)) if len(traces) else []
        if not any(part.live.any() for part in parts):
            raise InputError("the design window holds no live samples: check design_ms")
        live, rows = (np.concatenate([getattr(part, name) for part in parts]) for name in ("live", "rows"))
        sums = PowerSums(*(np.sum(values, axis=0) for values in zip(*(part.sums for part in parts), strict=True)))
        power, frequencies = np.maximum(sums.power, 1e-12 * sums.power.max()) / live.sum(), self.frequencies
        noise = mean_spectrum.noise_share(sums, live.sum())

        known = self.known_response() * shaped
        band = mean_spectrum.signal_band(power, noise, np.abs(known))
        if band.high - band.low < _FEWEST_FREQUENCIES:
            raise InputError("the band in which the data holds signal is too narrow to design a filter in")
        level = np.log(power * np.maximum(1 - noise, 0.5) / np.maximum(np.abs(known) ** 2, 1e-6))
        usable = mean_spectrum.band_top(power * (1 - noise), self.context.state.dt)
        limits = frequencies[band.low], min(usable, frequencies[band.high])
        return Spectra(power, known, level, band, limits, rows, frequencies[:: self._row_step], traces[live])

    @property
    def _row_step(self) -> int:
        step = round(_ROW_BAND / self.line_scale.period / self.frequencies[1])
        return max(step, len(self.frequencies) // _MOST_BANDS)

    def _design_weights(self, traces: Gather) -> np.ndarray:
        times, period = self.times_ms(traces), self.line_scale.period_ms
        start, end = np.zeros(1), times[:, -1:]
        if self.design_ms:
            start, stated_end = (self.design_ms.part(side).per_trace(traces)[:, None] for side in (0, 1))
            end = np.minimum(end, stated_end)
        elif "wbt_ms" in traces:
            start = traces["wbt_ms"][:, None] - _ABOVE_SEABED * period
        elif "offset_m" in traces:
            start = traces.offsets[:, None] / self.water_velocity * 1e3 + _AFTER_DIRECT * period
        weights = cosine_ramp(np.minimum(times - start, end - times), 0, _TAPER * period).astype(float)
        return np.broadcast_to(weights, traces.samples.shape)

    def _measure(self, traces: Gather) -> _Measures:
        weights, window = self._design_weights(traces), round(_NOISE_WINDOW * self.line_scale.period / traces.dt)
        live = traces.live & (traces.samples * weights).any(axis=1)
        sums, power = mean_spectrum.power_sums(
            traces.samples[live], traces.unmuted[live], weights[live], self.frequencies, window
        )
        bands = ndimage.uniform_filter1d(power, self._row_step | 1)[:, :: self._row_step]
        return _Measures(live, sums, np.log(np.maximum(bands, 1e-12)).astype(np.float32))

    def known_response(self) -> np.ndarray:
        """The spectrum of the earlier filters in the flow and of the recorder's low cut, if that is given."""
        poles = self.recorder_low_db_per_octave / _DB_PER_POLE
        return self.earlier_response() * mean_spectrum.low_cut(self.frequencies, self.recorder_low_hz or 0, poles)

    def ghost_spectrum(self, ghosts: tuple[Ghost, ...]) -> np.ndarray:
        levels = sum((log_power(ghost, self.frequencies) for ghost in ghosts), 0 * self.frequencies)
        return minimum_phase(np.exp(levels / 2))

    def source_of(self, spectra: Spectra, ghosts: np.ndarray) -> tuple[np.ndarray, LowEnd]:
        """The wavelet without those ghosts and without the known filters."""
        level, state = spectra.level - 2 * np.log(np.abs(ghosts)), self.context.state
        return mean_spectrum.source_wavelet(level, spectra.band, state.dt, state.scale.period, self.operator_ms / 1e3)

    def cut_of(self, low_end: LowEnd) -> np.ndarray:
        return mean_spectrum.low_cut(self.frequencies, low_end.corner * self.line_scale.frequency, low_end.poles)

    def smoothed(self, power: np.ndarray) -> np.ndarray:
        return np.exp(smoothed_log(np.log(power), self.context.state.dt, self.operator_ms / 1e3))

    def band_findings(self, spectra: Spectra, low_end: LowEnd | None) -> dict[str, str]:
        low, high = self.frequencies[list(spectra.band)]
        found = {"Phase taken from": f"{low:.4g} to {high:.4g} Hz"}
        if low_end and low_end.corner > _LOWEST_REPORTED_CUT:
            corner, slope = low_end.corner * self.line_scale.frequency, low_end.poles * _DB_PER_POLE
            found["Low cut found in the data"] = f"{corner:.3g} Hz, {slope:.0f} dB an octave"
        return found

    def check_conditions(self, line: Line, spectra: Spectra) -> None:
        seabed, shallowest = line.columns("wbt_ms").get("wbt_ms"), _SHALLOWEST * self.line_scale.period_ms
        if seabed is None:
            notice("the seabed's depth is not checked, since there is no wbt_ms header")
        elif (shallow := np.mean(seabed[spectra.traces] < shallowest)) > _MOST_SHALLOW:
            warn(
                f"the seabed is shallower than {shallowest:g} ms at {shallow:.0%} of the design traces, so its"
                " multiples colour the estimate: design in deeper water and save the filter, or use designature"
            )
        if len(spectra.traces) < _FEWEST_TRACES:
            name = design_grouping(self.context.state).name
            warn(f"only {len(spectra.traces)} {name}s are averaged, so geology will colour the estimate")

    def shaped(self) -> np.ndarray:
        """The estimated wavelet in the data, after the filter."""
        recorded = next(iter(self.product.wavelets.values()))
        return recorded * self.product.taps.spectrum(self.frequencies)

    def figures(self) -> list[Curves]:
        estimate: Estimate = self.product
        wavelets = estimate.wavelets | {"after the filter": self.shaped()}
        figures = wavelet_figures(wavelets, self.context.state, estimate.taps)
        return figures + [Curves("First notch", "Shot", "Frequency (Hz)", estimate.drift)] * bool(estimate.drift)

    def findings(self) -> dict[str, str]:
        return self.ghost_findings(self.product.ghosts) | dict(self.product.measured)


def _as_estimate(stored: StoredFilter) -> Estimate:
    notes = [stored.notes.get(f"{side}_ghost", (0, 0, 0)) for side in SIDES]
    ghosts = tuple(Ghost(delay / 1e3, spread / 1e3, strength) for delay, spread, strength in notes if delay)
    return Estimate(stored.taps, ghosts if len(ghosts) == 2 else ())
