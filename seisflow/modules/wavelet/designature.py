"""Deterministic wavelet shaping, from a supplied signature or from an arrival in the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.signal.filters import minimum_phase
from seisflow.kernels.wavelet.plane_waves import BeyondVertical
from seisflow.kernels.wavelet.wavelets import band_at_level, convolved, pulse_amplitudes, stable_inverse
from seisflow.modules.base import GatherModule, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.wavelet import _shaping as shaping
from seisflow.modules.wavelet._arrival import Arrival, FromArrival
from seisflow.modules.wavelet._by_angle import by_angle, in_live_window

Angle = Annotated[float, Field(ge=0, lt=90)]

_LATEST_PEAK = 31.25  # periods: a signature that peaks later has its times in the wrong unit
_NO_PHASE = 0.01  # earlier filters whose response has less of an imaginary part are zero phase
_MOST_SMOOTHING = 4  # times that a smooth spectrum may exceed the wavelet's own, which keeps its notches
_TARGET = {"phase", "spectrum", "pulse_ms", "ormsby_hz", "white_noise_pct", "operator_ms"}


@dataclass(frozen=True, eq=False)
class Design:
    degrees: tuple[float, ...]
    filters: tuple[Wavelet, ...]
    source: np.ndarray  # spectra at the smallest angle
    recorded: np.ndarray
    arrival: Arrival | None = None


class Designature(FromArrival, GatherModule):
    """Shape the wavelet to zero or minimum phase, from the source's signature or from the seabed reflection.

    The output keeps the wavelet's amplitude spectrum without the bubble's ripple, or exactly as it is, or takes a
    target band. A band that spans a ghost's notch lifts the noise there, as far as `white_noise_pct` lets it.

    With a `signature`, the cable's ghost is added to it, blurred over a spread of depths so that the filter does not
    ring where the cable strayed, and so is the phase of any earlier filter in the flow. With signatures at several
    angles, each shot is filtered slope by slope in the tau-p domain. Events come out at the time of the signature's
    time zero, as it reaches the cable: follow with a `static` for the tow depths. An increase in impedance becomes a
    positive number if data and signature share one polarity.

    `estimate: seabed` aligns and stacks the seabed reflection of the nearest traces, which gives bubble, ghosts, phase
    and polarity at once. The seabed becomes a positive peak. Its first multiple fixes the time, so events come out at
    sea level with no `static`, and `wbt_ms` is moved onto the peak. With `check_only` the step just reports the
    seabed's phase and polarity, on shots or on a stack. `estimate: direct` takes the source from the direct wave, adds
    the ghosts of the tow depths, and times events by the offsets, to sea level as well.
    """

    name = "designature"
    example = "designature: {signature: far_field.csv, cable_depth_m: 8, cable_depth_spread_m: 1}"
    main = "signature"
    gather = SHOT

    signature: SignatureFile | None = param(None, "The vertical far field: a file, or {path:, column:, ...}.")
    signature_by_angle: dict[Angle, SignatureFile] | None = param(
        None, "In place of signature: one for each angle from the vertical, in degrees.", min_length=2, max_length=90
    )
    cable_depth_spread_m: float = param(0, "Standard deviation of the cable's depth.", ge=0, le=20)
    surface_reflection: float = param(1, "Strength of the ghosts that are added.", gt=0, le=1)
    phase: Literal["zero", "minimum"] = param("zero", "Phase of the output wavelet.")
    spectrum: Literal["smooth", "same"] = param(
        "smooth", "The wavelet's own spectrum without the bubble, or unchanged, which halves the bubble and mirrors it."
    )
    pulse_ms: float = scaled(56, "For a smooth spectrum: the length of the wavelet before its bubble.", gt=0, le=1000)
    ormsby_hz: shaping.Corners | None = param(None, "The four corners of a target spectrum.")
    white_noise_pct: float | None = param(
        None, "Stabilises the filter; by default 1 with ormsby_hz and 0.01 without.", ge=1e-6, le=100
    )
    operator_ms: float = scaled(1600, "Length of the filter, centred on the signature's delay.", gt=0, le=4000)

    @property
    def tracewise(self) -> bool:
        return self.signature_by_angle is None

    @property
    def edits_headers(self) -> bool:  # type: ignore[override]
        return self.estimate == "seabed" and not self.check_only

    def headers_needed(self) -> tuple[str, ...]:
        if self.estimate:
            return ("wbt_ms",) if self.context.state.stacked or self.context.state.nmo else ("wbt_ms", "offset_m")
        return () if self.tracewise else ("offset_m",)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if sum(source is not None for source in (self.signature, self.signature_by_angle, self.estimate)) != 1:
            yield "signature", "needed, or else signature_by_angle or estimate, but only one of them"
        elif (self.signature_by_angle or self.estimate == "direct") and (state.stacked or state.nmo):
            yield "estimate" if self.estimate else "signature_by_angle", "needs shots without NMO"
        elif self.timing == "multiple" and (state.stacked or state.nmo):
            yield "timing", "the multiple keeps its time only on shots without NMO"
        else:
            self._signatures()
        if self.ormsby_hz and self.ormsby_hz[3] > state.nyquist_hz:
            yield "ormsby_hz", f"{self.ormsby_hz[3]:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        if "spectrum" in self.model_fields_set and self.ormsby_hz:
            yield "spectrum", "cannot be used with ormsby_hz"
        for name in sorted({"pulse_ms", "operator_ms", "wavelet_ms"} & self.model_fields_set):
            if getattr(self, name) < 1e3 * state.dt:
                yield name, f"is shorter than a sample, {1e3 * state.dt:g} ms"
        yield from self._idle_settings()

    def _idle_settings(self) -> Iterator[Objection]:
        if self.estimate == "seabed":
            yield from self.given_in_vain(
                {"cable_depth_spread_m", "surface_reflection"}, "when the seabed gives the ghosts"
            )
        else:
            yield from self.given_in_vain({"timing", "check_only"}, "without estimate: seabed")
        if self.estimate:
            yield from self.given_in_vain({"earlier_filters"}, "with an estimate, which holds the earlier filters")
        else:
            yield from self.given_in_vain({"wavelet_ms"}, "without estimate")
            if not self.cable_depth_m:
                yield from self.given_in_vain({"cable_depth_spread_m"}, "without cable_depth_m")
            if not (self.cable_depth_m or self.source_depth_m):
                yield from self.given_in_vain({"surface_reflection"}, "without cable_depth_m or source_depth_m")
                if self.tracewise:
                    yield from self.given_in_vain({"water_velocity"}, "without a depth or angles")
        if self.check_only:
            yield from self.given_in_vain(_TARGET, "with check_only")
        elif self.ormsby_hz or self.spectrum == "same":
            yield from self.given_in_vain({"pulse_ms"}, "unless the spectrum is smooth")

    def advance(self, state: State) -> State:
        if self.check_only:
            return state
        # Nothing says whether a signature has the data's polarity, whereas the seabed is an increase in impedance.
        facts = {name: text for name, text in state.facts.items() if name != "polarity"}
        facts |= {"polarity": "seg_positive"} if self.estimate == "seabed" else {}
        return state.but(band_hz=self.ormsby_hz if self.phase == "zero" else None, facts=facts)

    def summary(self) -> str:
        if self.check_only:
            return "check of the seabed's phase"
        source = {"seabed": " from the seabed", "direct": " from the direct wave", None: ""}[self.estimate]
        return f"designature to {self.phase} phase" + (source if self.tracewise else " by angle")

    def design_reads(self) -> Reads:
        return "samples" if self.estimate else "headers"

    def design(self, line: Line) -> Design:
        return self._from_arrival(line) if self.estimate else self._from_signatures()

    def _signatures(self) -> dict[float, Wavelet]:
        files = self.signature_by_angle or ({0.0: self.signature} if self.signature else {})
        signatures = {angle: files[angle].read() for angle in sorted(files)}
        for signature in signatures.values():
            if abs(_peak_time(signature)) > _LATEST_PEAK * self.line_scale.period:
                late = _peak_time(signature) * 1e3
                raise InputError(f"the signature peaks at {late:g} ms: check its times, or give start_ms")
        return signatures

    def _from_signatures(self) -> Design:
        signatures, dt = self._signatures(), self.context.state.dt
        first = next(iter(signatures.values()))
        peak = np.abs(first.samples).max()  # one scale for all, which keeps the array's directivity
        sources = {angle: one.spectrum(self.frequencies) * one.dt / dt / peak for angle, one in signatures.items()}
        depths, earlier = (self.source_depth_m or 0, self.cable_depth_m or 0), self._earlier_phase()
        recorded = [source * self._ghosts(depths, angle) * earlier for angle, source in sources.items()]
        filters = self._filters(recorded, _peak_time(first))
        return Design(tuple(sources), filters, next(iter(sources.values())), recorded[0])

    def _earlier_phase(self) -> np.ndarray | float:
        """What earlier filters have cut stays cut, but a zero-phase result must be rid of their phase."""
        response = self.earlier_response()
        if self.phase == "minimum" or np.abs(response.imag).max() < _NO_PHASE:
            return 1.0
        notice("the phase of the earlier filters is removed too; give earlier_filters: [] if the signature has it")
        return np.exp(1j * np.angle(response))

    def _from_arrival(self, line: Line) -> Design:
        arrival = self.arrival(line)
        recorded = arrival.spectrum / np.abs(arrival.spectrum).max()
        if self.estimate == "direct":
            depths = self.tow_depths(line)
            if not all(depths):
                warn("the ghost of a tow depth that is not known stays in the data, and its static is still needed")
            to_sea_level = np.exp(2j * np.pi * self.frequencies * sum(depths) / self.water_velocity)
            recorded = recorded * self._ghosts(depths, 0) * to_sea_level
        return Design((0.0,), self._filters([recorded], 0), arrival.spectrum, recorded, arrival)

    def _filters(self, recorded: list[np.ndarray], delay: float) -> tuple[Wavelet, ...]:
        target, dt = self._target(recorded[0]), self.context.state.dt
        white_noise = (self.white_noise_pct or (1 if self.ormsby_hz else 0.01)) / 100
        sides = self.operator_ms / 2e3 + max(delay, 0), self.operator_ms / 2e3 + max(-delay, 0)
        return tuple(Wavelet.of(target * stable_inverse(wavelet, white_noise), dt, *sides) for wavelet in recorded)

    def _ghosts(self, depths: tuple[float, float], degrees: float) -> np.ndarray:
        """Of the source and the cable, where their depths are not zero."""
        result = np.ones(len(self.frequencies), complex)
        for depth, spread in zip(depths, (0, self.cable_depth_spread_m), strict=True):
            if depth:
                ghost = shaping.ghost_at(depth, spread, self.surface_reflection, self.water_velocity)
                result *= ghost.spectrum(self.frequencies, np.cos(np.radians(degrees)))
        return result

    def _target(self, wavelet: np.ndarray) -> np.ndarray:
        amplitudes = np.abs(wavelet)
        if self.ormsby_hz:
            amplitudes = band_at_level(self.frequencies, self.ormsby_hz, wavelet)
        elif self.spectrum == "smooth":
            pulse = pulse_amplitudes(amplitudes, self.context.state.dt, self.pulse_ms / 1e3)
            amplitudes = np.minimum(pulse, _MOST_SMOOTHING * amplitudes)
        return amplitudes if self.phase == "zero" else minimum_phase(amplitudes, floor_db=-60)

    def apply(self, traces: Gather, /) -> Gather:
        if self.check_only:
            return traces
        if not self.tracewise:
            return in_live_window(traces, self._by_angle)
        result = traces.with_samples(self._vertical(traces))
        if not self.edits_headers:
            return result
        return result.with_headers(wbt_ms=np.maximum(traces["wbt_ms"] + self.product.arrival.seabed_shift_ms, 0))

    def _vertical(self, traces: Gather) -> np.ndarray:
        return convolved(traces.samples, traces.dt, self.product.filters[0].spectrum)

    def _by_angle(self, shot: Gather) -> np.ndarray:
        rest = BeyondVertical(self.product.degrees, tuple(one.spectrum for one in self.product.filters))
        return self._vertical(shot) + by_angle(shot, {rest: np.ones(len(shot))}, self.water_velocity, self.line_scale)

    def _shaped(self) -> np.ndarray:
        return self.product.recorded * self.product.filters[0].spectrum(self.frequencies)

    def figures(self) -> list[Curves]:
        wavelets = {"estimated" if self.estimate else "signature and ghosts": self.product.recorded}
        if self.check_only:
            return shaping.wavelet_figures(wavelets, self.context.state, None)
        wavelets["after the filter"] = self._shaped()
        return shaping.wavelet_figures(wavelets, self.context.state, self.product.filters[0])

    def findings(self) -> dict[str, str]:
        design: Design = self.product
        found = dict(design.arrival.findings) if design.arrival else {}
        if design.arrival and self.edits_headers:
            found["Water-bottom time"] = f"moved by {design.arrival.seabed_shift_ms:+.3g} ms, onto the peak"
        if self.check_only:
            return found
        return found | shaping.bubble_findings(design.source, design.recorded, self._shaped(), self.context.state)


def _peak_time(signature: Wavelet) -> float:
    return float(signature.times[np.abs(signature.samples).argmax()])
