"""How a flow describes what a vibrator or a chirp emitted."""

from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag

from seisflow.core.errors import InputError
from seisflow.core.parameters import Duration, Hertz, Parameters, param
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.wavelet.wavelets import linear_sweep
from seisflow.modules.state import State

_USUAL_TAPER_MS = 250


class LinearSweep(Parameters):
    """A sine whose frequency changes steadily, starting at zero phase."""

    low_hz: Hertz = param(..., "Frequency at the start; above high_hz for a down-sweep.")
    high_hz: Hertz = param(..., "Frequency at the end.")
    length_ms: Duration = param(..., "Length of the sweep.")
    taper_ms: float | None = param(
        None, "Length of the cosine taper at each end; by default 250 ms, or less for a chirp.", ge=0, le=1e6
    )


def _kind(value: Any) -> str:
    return "linear" if isinstance(value, LinearSweep) or (isinstance(value, dict) and "path" not in value) else "file"


Sweep = Annotated[Annotated[SignatureFile, Tag("file")] | Annotated[LinearSweep, Tag("linear")], Discriminator(_kind)]
SWEEP_HELP = (
    "What was emitted: a SEG-Y trace or text file, or a linear sweep {low_hz:, high_hz:, length_ms:, taper_ms:}."
)
DEPTH_HELP = "Depth of the vibrator. If given, its ghost is removed and time zero moves to the sea surface."
RECORD_HELP = "How much of each trace is record, if the rest is padding."


class Pass(Parameters):
    """One sailing of the line with one sweep."""

    shots: tuple[float, float] = param(..., "Its first and last shot number.")
    sweep: Sweep = param(..., SWEEP_HELP)
    source_depth_m: float | None = param(None, DEPTH_HELP, ge=0.01, le=1000)
    record_ms: Duration | None = param(None, RECORD_HELP)


def emitted(sweep: SignatureFile | LinearSweep, state: State) -> Wavelet:
    """The emission at the data's sample interval."""
    dt = state.dt
    if isinstance(sweep, LinearSweep):
        if sweep.low_hz == sweep.high_hz or max(sweep.low_hz, sweep.high_hz) >= 0.5 / dt or sweep.length_ms < 2e4 * dt:
            raise InputError(f"the sweep must rise or fall, stay below {0.5 / dt:g} Hz and last at least 20 samples")
        taper_ms = _USUAL_TAPER_MS * min(state.scale.factor, 1) if sweep.taper_ms is None else sweep.taper_ms
        return Wavelet(linear_sweep(sweep.low_hz, sweep.high_hz, sweep.length_ms / 1e3, taper_ms / 1e3, dt), dt)
    signature = sweep.read()
    samples, ratio = signature.samples, Fraction(dt / signature.dt).limit_denominator(1000)
    if ratio != 1:
        samples = resample(samples[None].astype(np.float32), ratio)[0].astype(float)
    return Wavelet(np.trim_zeros(samples, "b"), dt, signature.start)
