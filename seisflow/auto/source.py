"""The facts of the source: its band, its delay and its signature."""

from typing import Any

import numpy as np
from scipy import fft

from seisflow.auto.facts import Fact, SignatureFacts, rounded
from seisflow.auto.log import ObserversLog
from seisflow.auto.sampling import cube
from seisflow.core.gather import Gather
from seisflow.core.scale import WATER_VELOCITY, Scale
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.units import FOOT
from seisflow.kernels.geometry.direct_wave import DirectWave, FarField, direct_wave, steadiness
from seisflow.kernels.signal.filters import apply_response, butterworth
from seisflow.modules.state import State

_DIRECT_CHANNELS = 4
_NEAR_FIELD = 0.25  # wavelengths from the source, within which the direct wave has another shape
_SWELL_CYCLES = 0.3  # a period: the low cut before the direct wave is timed
_LEAST_DELAY_PERIODS = 0.4  # anything less is within the spread of an array and the lag of its wavelet
_PULSE_CYCLES = 1.3  # of the dominant frequency
_CLEAR_PULSES = 3.5  # between the direct wave and the seabed's reflection
_CLEAR_LIKENESS = 0.7  # a correlation
_LEAST_STEADINESS = 0.4  # most shots are within a fifth of a period, as the cable surges
_LOW_END_CYCLES = 0.1  # a period
_USUAL_TOP_CYCLES = 3.2  # a period: 100 Hz for air guns
_LONG_RECORD_PERIODS = 60  # under the seabed: about 2 s for air guns
_HIGHEST = 0.8  # of the Nyquist frequency, where a recorder's own filter sets in
_ONSET_SHARE = 0.3  # of its peak, at which a signature has started
_GHOST_LOBE = 0.5  # a signature whose trough is this share of its peak has its ghost


def recorded_top_hz(state: State) -> float:
    return min(state.scale.band_hz[1], _HIGHEST * state.nyquist_hz)


def choose_band(state: State, log: ObserversLog, seabed: float) -> Fact[tuple[float, float]]:
    scale, highest = state.scale, _HIGHEST * state.nyquist_hz
    low, top = rounded(_LOW_END_CYCLES * scale.frequency, 1), rounded(recorded_top_hz(state))
    words = f"the signal peaks near {rounded(scale.dominant_hz):g} Hz, and is within 25 dB of that from"
    words += f" {rounded(scale.band_hz[0]):g} to {rounded(scale.band_hz[1]):g} Hz"
    if log.high_hz:
        return Fact((low, min(log.high_hz, highest)), "Given", f"a band up to {log.high_hz:g} Hz; {words}")
    usual = rounded(_USUAL_TOP_CYCLES * scale.frequency)
    if top > usual and state.length_ms / 1e3 - seabed > _LONG_RECORD_PERIODS * scale.period:
        return Fact(
            (low, usual), "Measured", f"{words}; so long a record keeps little above {usual:g} Hz (--set high_hz)"
        )
    return Fact((low, top), "Measured", words)


def near_medians(traces: Gather, scale: Scale) -> tuple[np.ndarray, np.ndarray]:
    """The median over shots of each of the nearest live channels, without swell; and their offsets."""
    samples, _, offsets = cube(traces)
    nearest = np.flatnonzero(samples.any(axis=2).mean(axis=0) > 0.5)[:_DIRECT_CHANNELS]
    filtered = [_without_swell(samples[:, channel], traces.dt, scale) for channel in nearest]
    return np.median(filtered, axis=1) if len(nearest) else np.zeros((0, traces.ns)), offsets[nearest]


def _without_swell(samples: np.ndarray, dt: float, scale: Scale) -> np.ndarray:
    return apply_response(samples, dt, lambda f: butterworth(f, _SWELL_CYCLES * scale.frequency))


def _pulse_length(scale: Scale) -> float:
    return _PULSE_CYCLES / scale.dominant_hz


def time_direct_wave(traces: Gather, scale: Scale, far_field: FarField | None = None) -> DirectWave | None:
    medians, offsets = near_medians(traces, scale)
    arrival = offsets.max(initial=0) / WATER_VELOCITY
    if (
        not len(offsets)
        or np.median(traces.zones.start_ms) / 1e3 > arrival
        or offsets.min() < _NEAR_FIELD * scale.wavelength
    ):
        return None
    found = direct_wave(medians, offsets, traces.dt, _pulse_length(scale), WATER_VELOCITY, far_field)
    return found if found and (len(offsets) > 1 or _is_steady(traces, arrival + found.delay, scale)) else None


def _is_steady(traces: Gather, time: float, scale: Scale) -> bool:
    """One channel shows no moveout, but its direct wave keeps its time from shot to shot."""
    samples = _without_swell(traces.samples[traces.live], traces.dt, scale)
    return time > 0 and steadiness(samples, time / traces.dt, _pulse_length(scale) / traces.dt) > _LEAST_STEADINESS


def offset_by_direct_wave(traces: Gather, scale: Scale, log: ObserversLog) -> Fact[float | None]:
    """Of a single channel."""
    traces = traces.with_headers(offset_m=0, channel=1)
    medians, offsets = near_medians(traces, scale)
    found = direct_wave(medians, offsets, traces.dt, _pulse_length(scale), WATER_VELOCITY) if len(offsets) else None
    travel = found.delay - (log.instrument_delay_ms or 0) / 1e3 if found else 0
    if not found or travel < _pulse_length(scale) or not _is_steady(traces, found.delay, scale):
        return Fact(None, "Assumed", "zero offset, since no direct wave shows it (--set near_offset_m)")
    offset = rounded(travel * WATER_VELOCITY)
    words = f"an offset of {offset:g} m, if the steady arrival at {found.delay * 1e3:.3g} ms is the direct wave"
    return Fact(offset, "Assumed", f"{words} and has no unknown delay (--set near_offset_m)")


def signs_of_wrong_offsets(traces: Gather, scale: Scale, log: ObserversLog) -> list[str]:
    """For a cable on which no direct wave was found: whether one would be, but for a common mistake."""
    medians, offsets = near_medians(traces, scale)
    if len(offsets) < _DIRECT_CHANNELS:
        return []
    check = "check the observer's log, and --set group_interval_m and near_offset_m"
    mistakes = {
        "the lengths were in feet: if they are, give --set input.units=feet": offsets * FOOT,
        f"the channels were half as far apart: {check}": (offsets + offsets[0]) / 2,
        f"the channels were twice as far apart: {check}": 2 * offsets - offsets[0],
    }
    for mistake, mended in mistakes.items():
        found = direct_wave(medians, mended, traces.dt, _pulse_length(scale), WATER_VELOCITY)
        if found and abs(found.delay - (log.instrument_delay_ms or 0) / 1e3) < _pulse_length(scale) / 2:
            return [f"the direct wave does not fit the offsets, but would if {mistake}"]
    return []


def match_direct_wave(traces: Gather, scale: Scale, signature: Wavelet) -> DirectWave | None:
    """None unless it resembles the signature, in either polarity."""
    found = time_direct_wave(traces, scale, _far_field(signature, traces.dt))
    return found if found and abs(found.likeness) > _CLEAR_LIKENESS else None


def direct_is_clear(seabed: float, offset: float, scale: Scale) -> bool:
    direct = offset / WATER_VELOCITY
    return bool(np.hypot(seabed, direct) - direct > _CLEAR_PULSES * _pulse_length(scale))


def instrument_delay(direct: DirectWave | None, scale: Scale, log: ObserversLog) -> Fact[float]:
    if log.instrument_delay_ms is not None:
        return Fact(log.instrument_delay_ms / 1e3, "Given", f"an instrument delay of {log.instrument_delay_ms:g} ms")
    if direct is None:
        return Fact(0.0, "Assumed", "no instrument delay; no clear direct wave shows one")
    ms = round(direct.delay * 1e3 / scale.factor) * scale.factor
    if abs(direct.delay) < _LEAST_DELAY_PERIODS * max(scale.period, _pulse_length(scale)):
        return Fact(
            0.0,
            "Measured",
            f"no instrument delay; the direct wave is within {max(abs(ms), scale.factor):.2g} ms of its time",
        )
    return Fact(ms / 1e3, "Measured", f"the direct wave is {abs(ms):.3g} ms {'late' if ms > 0 else 'early'}")


def has_ghost(signature: Wavelet) -> bool:
    peak, trough = sorted(np.abs([signature.samples.max(), signature.samples.min()]), reverse=True)
    return bool(trough > _GHOST_LOBE * peak)


def _far_field(signature: Wavelet, dt: float) -> FarField:
    """The signature on the data's interval, in the shape that the direct wave has."""
    length = fft.next_fast_len(round(2 * len(signature.samples) * signature.dt / dt)) * 2
    frequencies, zero = fft.rfftfreq(length, dt), length // 4
    spectrum = signature.spectrum(frequencies) * np.exp(-2j * np.pi * frequencies * zero * dt)
    spectrum = spectrum if has_ghost(signature) else spectrum * 1j * frequencies
    return FarField(fft.irfft(spectrum, length), zero)


def signature_fact(
    file: Any, signature: Wavelet, direct: DirectWave | None, delay: float, scale: Scale
) -> Fact[SignatureFacts]:
    ghosted = has_ghost(signature)
    words = f"the signature is {'a far field with' if ghosted else 'a notional source without'} its ghost"
    if direct is None:
        sizes = np.abs(signature.samples)
        onset = float(signature.times[(sizes > _ONSET_SHARE * sizes.max()).argmax()])
        onset *= abs(onset) > _LEAST_DELAY_PERIODS * scale.period
        return Fact(
            SignatureFacts(file, ghosted, False, None, onset),
            "Assumed",
            f"{words}, timed at the gun, in the data's polarity",
        )
    opposite = direct.likeness < 0
    polarity = ", and its polarity is the opposite of the data's" * opposite
    words += f"; the direct wave is {direct.delay * 1e3:+.3g} ms from it{polarity}"
    return Fact(SignatureFacts(file, ghosted, opposite, direct.delay - delay, 0, True), "Measured", words)
