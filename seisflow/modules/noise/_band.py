"""Checks on a band of frequencies that is worked on in short time windows."""

from collections.abc import Iterator

from seisflow.modules.base import Objection
from seisflow.modules.state import State

_FEWEST_SAMPLES = 8
_LONGEST_WINDOW = 4096  # samples; the short-time transform is a matrix


def band_objections(low_hz: float, high_hz: float | None, window_ms: float, state: State) -> Iterator[Objection]:
    high_hz = state.nyquist_hz if high_hz is None else high_hz
    if high_hz > state.nyquist_hz * (1 + 1e-9):
        yield "high_hz", f"{high_hz:g} Hz is above the Nyquist frequency, {state.nyquist_hz:g} Hz"
    elif low_hz >= high_hz:
        yield "low_hz", f"must be below {high_hz:g} Hz"
    elif window_ms < (least := max(_FEWEST_SAMPLES * state.dt, 1 / (high_hz - low_hz)) * 1e3):
        yield "window_ms", f"must be at least {least:.4g} ms for this band and sample interval"


def window_objections(window_ms: float, state: State) -> Iterator[Objection]:
    if window_ms > (longest := _LONGEST_WINDOW * state.dt * 1e3):
        yield "window_ms", f"may be at most {longest:g} ms at this sample interval"
