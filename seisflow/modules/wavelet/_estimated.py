"""What `debubble` and `deghost` share: a wavelet estimated from the line's mean spectrum, and its saved filter."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from scipy import fft, ndimage

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import Grouping
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import InputFile, OutputFile, Speed, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.formats.text.filters import StoredFilter, read_filter, write_filter
from seisflow.formats.text.signatures import Signature
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.ghost_fitting import Search, fit_ghosts
from seisflow.kernels.wavelet.wavelets import Ghost, Wavelet, design_frequencies
from seisflow.modules.base import Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.timing import Timed
from seisflow.modules.wavelet._shaping import Corners, ghost_at, wavelet_figures

SIDES = ("source", "cable")
LOWEST_FITTED_HZ = 12  # below this the bubble and the recorder's low cut outweigh the ghosts
_DEPTH_HEADERS = ("source_depth_m", "receiver_elevation_m")
_DEPTHS_M = (3, 30)
_SHALLOWEST_MS = 800
_FEWEST_TRACES = 100
_TRACES_A_TASK = 250
_NOTES = {"ormsby_hz": 4, "source_ghost": 3, "cable_ghost": 3}


@dataclass(frozen=True, eq=False)
class Spectra:
    """`power` is the mean over traces, on the design frequencies. `rows` has each trace's, in bands about 1 Hz wide."""

    power: np.ndarray
    rows: np.ndarray
    row_frequencies: np.ndarray
    traces: np.ndarray


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: Wavelet
    ghosts: tuple[Ghost, ...]  # at the source and the cable, where known
    wavelets: dict[str, np.ndarray] = field(default_factory=dict)  # the first is that in the data
    drift: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)


class Estimating(Timed):
    """Designs a filter from the data, or reads one that was saved."""

    shows_autocorrelation = True

    ormsby_hz: Corners = param([2, 5, 80, 160], "The four corners of the zero-phase output wavelet.")
    white_noise_pct: float = param(1, "Stabilises the filter.", ge=1e-4, le=100)
    operator_ms: float = param(500, "Length of the estimated wavelet; longer admits more geology.", ge=40, le=2000)
    design_ms: Annotated[Table, Tabular(axes=(), width=2)] | None = param(
        None, "The design window, [start, end]. By default from just above the seabed, or after the direct wave."
    )
    source_depth_m: float | None = param(None, "By default fitted to the notches.", gt=0, le=100)
    cable_depth_m: float | None = param(None, "By default fitted to the notches.", gt=0, le=100)
    source_depth_spread_m: float | None = param(None, "Standard deviation of that depth, waves included.", ge=0, le=20)
    cable_depth_spread_m: float | None = param(None, "Standard deviation of that depth, waves included.", ge=0, le=20)
    surface_reflection: float | None = param(None, "Strength of the ghosts; by default fitted.", gt=0, le=1)
    water_velocity: Speed = param(1500, "Speed of sound in the water.")
    save: OutputFile | None = param(None, "Write the filter to this CSV file, for other lines.")
    filter: InputFile | None = param(None, "Apply a saved filter instead of designing one.")

    def design_objections(self, state: State, also_used: tuple[str, ...] = ()) -> Iterator[Objection]:
        if self.filter:
            self.stored()
            yield from self.given_in_vain(set(type(self).model_fields) - {"filter", *also_used}, "with a saved filter")
        elif self.ormsby_hz[3] > state.nyquist_hz:
            yield "ormsby_hz", f"{self.ormsby_hz[3]:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        if self.design_ms and any(end - start < 200 for start, end in self.design_ms.leaves()):
            yield "design_ms", "each window must be at least 200 ms long"
        if not self.design_ms:
            yield from self.given_in_vain({"time_from"}, "without design_ms")

    def given_in_vain(self, names: set[str], case: str) -> Iterator[Objection]:
        for name in sorted(names & self.model_fields_set):
            yield name, f"has no effect {case}"

    def advance(self, state: State) -> State:
        band = self.stored()[1] if self.filter else self.ormsby_hz
        return state.but(band_hz=band)

    def design_reads(self) -> Reads:
        return "samples"

    def stored(self) -> tuple[Estimate, tuple[float, ...] | None]:
        assert self.filter
        stored = read_filter(self.filter, _NOTES)
        notes = [stored.notes.get(f"{side}_ghost", (0, 0, 0)) for side in SIDES]
        ghosts = tuple(Ghost(delay / 1e3, spread / 1e3, strength) for delay, spread, strength in notes if delay)
        taps = Wavelet(stored.taps.samples, stored.taps.dt, stored.taps.start)
        return Estimate(taps, ghosts if len(ghosts) == 2 else ()), stored.notes.get("ormsby_hz")

    def publish(self, product: Estimate) -> Estimate:
        if self.save:
            notes: dict[str, tuple[float, ...]] = {"ormsby_hz": self.ormsby_hz}
            for side, ghost in zip(SIDES, product.ghosts, strict=False):
                notes[f"{side}_ghost"] = ghost.delay * 1e3, ghost.spread * 1e3, ghost.reflection
            taps = product.taps
            write_filter(self.save, StoredFilter(Signature(taps.samples, taps.dt, taps.start), notes))
        return product

    def filtered(self, traces: Gather) -> Gather:
        result = self.product.taps.applied(traces.samples, traces.dt)
        return traces.with_samples(result)

    def spectra(self, line: Line, traces: np.ndarray) -> Spectra:
        blocks = np.array_split(traces, -(-len(traces) // _TRACES_A_TASK))
        totals, rows, frequencies, live = zip(*line.map(self._measure, blocks), strict=True)
        alive = np.concatenate(live)
        if not alive.any():
            raise InputError("the design window holds no live samples: check design_ms")
        power = sum(totals) / alive.sum()
        return Spectra(np.maximum(power, 1e-12 * power.max()), np.concatenate(rows), frequencies[0], traces[alive])

    def _measure(self, traces: Gather) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        times, end = self.times_ms(traces), traces.times[-1:] * 1e3
        if self.design_ms:
            start, end = (self.design_ms.part(side).per_trace(traces)[:, None] for side in (0, 1))
        elif "wbt_ms" in traces:
            start = traces["wbt_ms"][:, None] - 150
        else:
            start = traces.offsets[:, None] / self.water_velocity * 1e3 + 250 if "offset_m" in traces else np.zeros(1)
        end = np.minimum(end, times[:, -1:])
        windowed = traces.samples * cosine_ramp(np.minimum(times - start, end - times), 0, 80).astype(float)
        live = traces.live & windowed.any(axis=1)
        frequencies = design_frequencies(traces.dt)
        length = 2 * (len(frequencies) - 1)
        step = -(-traces.ns // length)
        power = np.abs(fft.rfft(windowed[live], step * length)[:, ::step]) ** 2
        power /= power.mean(axis=1, keepdims=True)
        width = max(round(1 / frequencies[1]), len(frequencies) // 500)
        bands = ndimage.uniform_filter1d(power, width | 1)[:, ::width]
        return power.sum(axis=0), np.log(np.maximum(bands, 1e-12)).astype(np.float32), frequencies[::width], live

    def check_conditions(self, line: Line, spectra: Spectra, grouping: Grouping) -> None:
        seabed = line.columns("wbt_ms").get("wbt_ms")
        if seabed is None:
            notice("the seabed's depth is not checked, since there is no wbt_ms header")
        elif (shallow := np.mean(seabed[spectra.traces] < _SHALLOWEST_MS)) > 0.1:
            warn(
                f"the seabed is shallower than {_SHALLOWEST_MS} ms at {shallow:.0%} of the design traces, so its"
                " multiples colour the estimate: design in deeper water, and save the filter"
            )
        if len(spectra.traces) < _FEWEST_TRACES:
            warn(f"only {len(spectra.traces)} {grouping.name}s are averaged, so geology will colour the estimate")

    def ghosts(self, line: Line, power: np.ndarray, highest_hz: float) -> tuple[Ghost, ...]:
        """Fitted to the spectrum up to that frequency, near the depths in the headers where there are any."""
        frequencies = design_frequencies(self.context.state.dt)
        columns = line.columns(*_DEPTH_HEADERS)
        stated = [float(np.median(np.abs(columns.get(name, 0)))) for name in _DEPTH_HEADERS]
        stated = [depth if 1 <= depth <= 100 else 0 for depth in stated]
        searches = [self._search(side, depth, highest_hz) for side, depth in zip(SIDES, stated, strict=True)]
        band = (frequencies >= min(LOWEST_FITTED_HZ, highest_hz / 4)) & (frequencies <= highest_hz)
        source, cable = searches
        ghosts, explained = fit_ghosts(frequencies[band], np.log(power[band]), (source, cable), self.surface_reflection)
        if source == cable and source.longest > source.shortest:
            notice("no tow depths are given, so the shallower ghost is taken as the source's")
            ghosts = (ghosts[0], ghosts[1]) if ghosts[0].delay < ghosts[1].delay else (ghosts[1], ghosts[0])
        for side, ghost, search in zip(SIDES, ghosts, searches, strict=True):
            if 1 / ghost.delay > highest_hz:
                warn(
                    f"the {side} ghost's notch, at {1 / ghost.delay:.0f} Hz, is outside the usable band, which ends at"
                    f" {highest_hz:.0f} Hz, so it cannot be measured: give {side}_depth_m if you know it"
                )
            elif search.longest > search.shortest and not 1.01 * search.shortest < ghost.delay < 0.99 * search.longest:
                depth = ghost.delay * self.water_velocity / 2
                warn(f"the {side} ghost's fit ended at {depth:.1f} m, the limit of its search: give {side}_depth_m")
        if explained < 0.4:
            warn("two ghosts explain little of the spectrum: check the depths, the design window and earlier filters")
        return ghosts

    def _search(self, side: str, stated: float, highest_hz: float) -> Search:
        given, spread = getattr(self, f"{side}_depth_m"), getattr(self, f"{side}_depth_spread_m")
        if stated and self.water_velocity / (2 * stated) > highest_hz:
            given = given or stated
        unknown = min(self.water_velocity / (2.4 * highest_hz), _DEPTHS_M[0]), _DEPTHS_M[1]
        depths = (given, given) if given else (0.65 * stated, 1.45 * stated) if stated else unknown
        shortest, longest = (ghost_at(depth, spread or 0, 1, self.water_velocity) for depth in depths)
        return Search(shortest.delay, longest.delay, None if spread is None else shortest.spread)

    def shaped(self) -> np.ndarray:
        """The estimated wavelet in the data, after the filter."""
        recorded = next(iter(self.product.wavelets.values()))
        return recorded * self.product.taps.spectrum(design_frequencies(self.context.state.dt))

    def figures(self) -> list[Curves]:
        estimate: Estimate = self.product
        wavelets = estimate.wavelets | {"after the filter": self.shaped()}
        figures = wavelet_figures(wavelets, self.context.state.dt, estimate.taps)
        return figures + [Curves("First notch", "Shot", "Frequency (Hz)", estimate.drift)] * bool(estimate.drift)

    def findings(self) -> dict[str, str]:
        scale = self.water_velocity / 2
        return {
            f"{side.capitalize()} ghost": f"notch at {1 / ghost.delay:.1f} Hz: {ghost.delay * scale:.2f} m deep, spread"
            f" {ghost.spread * scale:.2f} m, strength {ghost.reflection:.2f}"
            for side, ghost in zip(SIDES, self.product.ghosts, strict=False)
        }


def usable_limit(power: np.ndarray, dt: float) -> float:
    """Where the spectrum, seen past its notches, has fallen by 35 dB; at most 0.8 of Nyquist."""
    frequencies = design_frequencies(dt)
    smooth = ndimage.uniform_filter1d(power, len(power) // 25 | 1)
    return float(np.clip(frequencies[np.flatnonzero(smooth > 3e-4 * smooth.max())[-1]], 0.05 / dt, 0.4 / dt))
