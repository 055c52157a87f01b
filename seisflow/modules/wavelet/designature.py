"""Deterministic wavelet shaping from a supplied signature."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.parameters import Speed, param
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.signal.filters import minimum_phase
from seisflow.kernels.wavelet.wavelets import Wavelet, design_frequencies, pulse_amplitudes, stable_inverse
from seisflow.modules.base import GatherModule, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.wavelet import _shaping as shaping

Angle = Annotated[float, Field(ge=0, lt=90)]


@dataclass(frozen=True, eq=False)
class Design:
    degrees: tuple[float, ...]
    filters: tuple[Wavelet, ...]
    source: np.ndarray  # spectra at the smallest angle
    recorded: np.ndarray


class Designature(GatherModule):
    """Shape the wavelet to zero or minimum phase with a filter designed from the source's far-field signature.

    The cable's ghost is added to the signature, blurred over a spread of depths so that the filter does not ring where
    the cable strayed. The output keeps the wavelet's amplitude spectrum without the bubble's ripple, or exactly as it
    is, or takes a target band. With signatures at several angles, each shot is filtered slope by slope in the tau-p
    domain.

    Events come out at the time of the signature's time zero, as it reaches the cable: follow with a `static` for the
    tow depths. An increase in impedance becomes a positive number if data and signature share one polarity. A
    target band that spans a ghost's notch lifts the noise there, as far as `white_noise_pct` lets it.
    """

    name = "designature"
    example = "designature: {signature: far_field.csv, cable_depth_m: 8, cable_depth_spread_m: 1}"
    main = "signature"
    gather = SHOT
    shows_autocorrelation = True

    signature: SignatureFile | None = param(None, "The vertical far field: a file, or {path:, column:, ...}.")
    signature_by_angle: dict[Angle, SignatureFile] | None = param(
        None, "In place of signature: one for each angle from the vertical, in degrees.", min_length=2, max_length=90
    )
    cable_depth_m: float | None = param(None, "Adds the cable's ghost to the signature.", gt=0, le=100)
    cable_depth_spread_m: float = param(0, "Standard deviation of the cable's depth.", ge=0, le=20)
    source_depth_m: float | None = param(None, "Adds the source's ghost, for a signature without one.", gt=0, le=100)
    surface_reflection: float = param(1, "Strength of the ghosts that are added.", gt=0, le=1)
    water_velocity: Speed = param(1500, "Speed of sound in the water.")
    phase: Literal["zero", "minimum"] = param("zero", "Phase of the output wavelet.")
    spectrum: Literal["smooth", "same"] = param(
        "smooth", "The wavelet's own spectrum without the bubble, or unchanged, which halves the bubble and mirrors it."
    )
    pulse_ms: float = param(56, "For a smooth spectrum: the length of the wavelet before its bubble.", ge=4, le=1000)
    ormsby_hz: shaping.Corners | None = param(None, "The four corners of a target spectrum.")
    white_noise_pct: float | None = param(
        None, "Stabilises the filter; by default 1 with ormsby_hz and 0.01 without.", ge=1e-6, le=100
    )
    operator_ms: float = param(1600, "Length of the filter, centred on the signature's delay.", ge=20, le=4000)

    @property
    def tracewise(self) -> bool:
        return self.signature_by_angle is None

    def headers_needed(self) -> tuple[str, ...]:
        return () if self.tracewise else ("offset_m",)

    def check(self, state: State) -> Iterator[Objection]:
        given = self.model_fields_set
        if (self.signature is None) == (self.signature_by_angle is None):
            yield "signature", "needed, or else signature_by_angle, but not both"
        elif self.signature_by_angle and (state.stacked or state.nmo):
            yield "signature_by_angle", "needs shots without NMO"
        elif self.ormsby_hz and self.ormsby_hz[3] > state.nyquist_hz:
            yield "ormsby_hz", f"{self.ormsby_hz[3]:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        else:
            self._design()
        if "cable_depth_spread_m" in given and not self.cable_depth_m:
            yield "cable_depth_spread_m", "has no effect without cable_depth_m"
        if "surface_reflection" in given and not (self.cable_depth_m or self.source_depth_m):
            yield "surface_reflection", "has no effect without cable_depth_m or source_depth_m"
        if "water_velocity" in given and self.tracewise and not (self.cable_depth_m or self.source_depth_m):
            yield "water_velocity", "has no effect without a depth or angles"
        if "spectrum" in given and self.ormsby_hz:
            yield "spectrum", "cannot be used with ormsby_hz"
        if "pulse_ms" in given and (self.ormsby_hz or self.spectrum == "same"):
            yield "pulse_ms", "has no effect unless the spectrum is smooth"

    def advance(self, state: State) -> State:
        return state.but(band_hz=self.ormsby_hz if self.phase == "zero" else None)

    def summary(self) -> str:
        return f"designature to {self.phase} phase" + ("" if self.tracewise else " by angle")

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Design:
        return self._design()

    def _design(self) -> Design:
        dt = self.context.state.dt
        frequencies = design_frequencies(dt)
        files = sorted(self.signature_by_angle.items()) if self.signature_by_angle else [(0.0, self.signature)]
        signatures = [file.read() for _, file in files if file]
        peak = np.abs(signatures[0].samples).max()  # one scale for all, which keeps the array's directivity
        sources = [Wavelet(one.samples * one.dt / dt / peak, one.dt, one.start) for one in signatures]
        spectra = [source.spectrum(frequencies) for source in sources]
        recorded = [
            spectrum * self._ghosts(frequencies, angle) for spectrum, (angle, _) in zip(spectra, files, strict=True)
        ]
        target = self._target(frequencies, recorded[0])
        white_noise = (self.white_noise_pct or (1 if self.ormsby_hz else 0.01)) / 100
        delay = float(sources[0].times[np.abs(sources[0].samples).argmax()])
        if abs(delay) > 1:
            raise InputError(f"the signature peaks at {delay * 1e3:g} ms: check its times, or give start_ms")
        sides = self.operator_ms / 2e3 + max(delay, 0), self.operator_ms / 2e3 + max(-delay, 0)
        filters = (Wavelet.of(target * stable_inverse(wavelet, white_noise), dt, *sides) for wavelet in recorded)
        return Design(tuple(angle for angle, _ in files), tuple(filters), spectra[0], recorded[0])

    def _ghosts(self, frequencies: np.ndarray, degrees: float) -> np.ndarray:
        result = np.ones(len(frequencies), complex)
        for depth, spread in ((self.cable_depth_m, self.cable_depth_spread_m), (self.source_depth_m, 0)):
            if depth:
                ghost = shaping.ghost_at(depth, spread, self.surface_reflection, self.water_velocity)
                result *= ghost.spectrum(frequencies, np.cos(np.radians(degrees)))
        return result

    def _target(self, frequencies: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
        amplitudes = np.abs(wavelet)
        if self.ormsby_hz:
            amplitudes = shaping.band_at_level(frequencies, self.ormsby_hz, wavelet)
        elif self.spectrum == "smooth":
            pulse = pulse_amplitudes(amplitudes, self.context.state.dt, self.pulse_ms / 1e3)
            amplitudes = np.minimum(pulse, 4 * amplitudes)
        return amplitudes if self.phase == "zero" else minimum_phase(amplitudes, floor_db=-60)

    def apply(self, traces: Gather, /) -> Gather:
        design: Design = self.product
        result = design.filters[0].applied(traces.samples, traces.dt)
        if not self.tracewise:
            result += shaping.by_angle(traces, self.water_velocity, self._beyond_vertical)
        return traces.with_samples(result)

    def _beyond_vertical(self, frequencies: np.ndarray, sines: np.ndarray) -> np.ndarray:
        design: Design = self.product
        spectra = np.array([one.spectrum(frequencies) for one in design.filters])
        degrees = np.degrees(np.arcsin(sines))
        shares = np.array([np.interp(degrees, design.degrees, row) for row in np.eye(len(spectra))])
        return (spectra - spectra[0]).T @ shares

    def _shaped(self) -> np.ndarray:
        return self.product.recorded * self.product.filters[0].spectrum(design_frequencies(self.context.state.dt))

    def figures(self) -> list[Curves]:
        wavelets = {"signature and ghosts": self.product.recorded, "after the filter": self._shaped()}
        return shaping.wavelet_figures(wavelets, self.context.state.dt, self.product.filters[0])

    def findings(self) -> dict[str, str]:
        design: Design = self.product
        return shaping.bubble_findings(design.source, design.recorded, self._shaped(), self.context.state.dt)
