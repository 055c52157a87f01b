"""The direct wave: when the source really fired, and how fast the first energy travels.

It runs through the water at a known speed, so on traces corrected for offset / speed it lines up at the instrument's
delay. Source and cable lie just under the surface, which makes it the time derivative of the notional source, like the
ghosted far field at low frequencies. So it correlates with a signature, or else with the minimum-phase wavelet that has
its own spectrum, and the lag is the delay.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from seisflow.kernels.signal.envelope import envelope
from seisflow.kernels.signal.filters import fast_length, minimum_phase, shift
from seisflow.kernels.signal.windows import cosine_ramp

_EARLIEST_PERIODS = 4  # a recorder may start this long before the shot
_LEAST_RISE = 6  # of the first arrival's envelope over the noise before it
_LEAST_SHARE = 0.01  # of the strongest arrival
_LEAST_SHARE_NEARBY = 0.12  # of what follows within two periods: anything weaker is that arrival's precursor
_NOTCH_DEPTH = 0.25  # of the spectrum's peak
_LEAST_SEMBLANCE = 0.6  # of the channels, once they are aligned
_FIRST_ENERGY = 0.05  # of a trace's
# Tapers, in periods from a pulse's peak: where each is zero, and where it is one.
_PULSE_RISE, _PULSE_FALL = (-1.5, -1.0), (1.5, 0.75)
_WITHOUT_BUBBLE = (4, 2)
_PADDED = 8  # times the pulse's length, so that its cepstrum does not wrap round
_FLOOR_DB = -40  # of its spectrum; below that is noise, which would set the minimum phase
_FINE = 16  # places in a sample at which the lag is tried
_STEADY_PERIODS = (-0.5, 1.5)  # about the direct wave's time, in which shots are compared


class FarField(NamedTuple):
    samples: np.ndarray  # on the traces' interval
    zero: float  # the place of time zero among them


class DirectWave(NamedTuple):
    delay: float  # seconds
    likeness: float  # correlation with the wavelet that timed it; negative if the polarity is opposite


def direct_wave(
    samples: np.ndarray, offsets: np.ndarray, dt: float, period: float, speed: float, signature: FarField | None = None
) -> DirectWave | None:
    """From a few near channels, each a median over shots. None if the first arrival is not flat at that speed."""
    lead = round(_EARLIEST_PERIODS * period / dt)
    aligned = shift(np.pad(samples, ((0, 0), (lead, 0))), -offsets / speed / dt)
    peak = _first_arrival(np.median(envelope(aligned), axis=0), period / dt)
    if peak is None:
        return None
    from_peak = (np.arange(aligned.shape[1]) - peak) * dt / period
    aligned *= cosine_ramp(from_peak, *_PULSE_RISE) * cosine_ramp(from_peak, *_PULSE_FALL)
    aligned /= np.maximum(np.linalg.norm(aligned, axis=1, keepdims=True), 1e-30)
    pulse = aligned.mean(axis=0)
    if pulse @ pulse < _LEAST_SEMBLANCE:
        return None
    length = fast_length(_PADDED * len(pulse))
    spectrum = fft.rfft(pulse, length)
    if signature is None:
        wavelet, zero = minimum_phase(np.abs(spectrum), floor_db=_FLOOR_DB), 0.0
    else:
        wavelet, zero = _below_first_notch(signature.samples, length, period / dt), signature.zero
        spectrum = spectrum * (wavelet != 0)
    lag, likeness = _envelope_lag(spectrum, wavelet)
    return DirectWave((lag + zero - lead) * dt, likeness)


def _below_first_notch(signature: np.ndarray, length: int, period: float) -> np.ndarray:
    """Its spectrum as far as that. Beyond, the ghost has the opposite sign, which the direct wave does not share."""
    from_peak = np.abs(np.arange(len(signature)) - np.abs(signature).argmax())
    pulse = np.abs(fft.rfft(signature * cosine_ramp(from_peak / period, *_WITHOUT_BUBBLE), length))
    notches, _ = signal.find_peaks(-pulse, prominence=_NOTCH_DEPTH * pulse.max())
    spectrum = fft.rfft(signature, length)
    spectrum[notches[0] if len(notches) else length :] = 0
    return spectrum


def _first_arrival(strengths: np.ndarray, period: float) -> int | None:
    """The earliest peak of an envelope that stands well above what comes before it."""
    peaks, _ = signal.find_peaks(strengths, _LEAST_SHARE * strengths.max(), distance=max(period, 1))
    for peak in peaks:
        quiet = strengths[: max(int(peak - period), 1)]
        following = strengths[peak : int(peak + 2 * period) + 1].max()
        if strengths[peak] > max(_LEAST_RISE * np.median(quiet), _LEAST_SHARE_NEARBY * following):
            return int(peak)
    return None


def _envelope_lag(spectrum: np.ndarray, wavelet: np.ndarray) -> tuple[float, float]:
    """In samples, at the peak of the correlation's envelope, which a constant phase difference does not move."""
    length = 2 * (len(spectrum) - 1)
    analytic = fft.ifft(spectrum * np.conj(wavelet), _FINE * length) * _FINE * length
    best = int(np.abs(analytic).argmax())
    likeness = analytic[best].real / (np.linalg.norm(spectrum) * np.linalg.norm(wavelet))
    return (best / _FINE + length / 2) % length - length / 2, float(likeness)


def steadiness(samples: np.ndarray, place: float, period: float) -> float:
    """How like their median one channel's shots typically are, just after a place. Both times are in samples.

    It is near 1 for the direct wave, and low for a seabed with any relief.
    """
    first, last = (round(place + periods * period) for periods in _STEADY_PERIODS)
    window = samples[samples.any(axis=1), max(first, 0) : last + 1]
    usual = np.median(window, axis=0)
    return float(np.median(window @ usual / np.maximum(np.linalg.norm(window, axis=1) * np.linalg.norm(usual), 1e-30)))


def energy_onsets(samples: np.ndarray) -> np.ndarray:
    """The sample by which each trace has had its first energy. The derivative is used, which swell hardly enters."""
    energy = np.cumsum(np.diff(samples, axis=1).astype(float) ** 2, axis=1)
    return np.argmax(energy > _FIRST_ENERGY * energy[:, -1:], axis=1)


def strongest_speed(samples: np.ndarray, offsets: np.ndarray, dt: float, speeds: np.ndarray) -> float:
    """The speed of the line through the origin along which a shot's traces, each scaled to its peak, are strongest."""
    strengths, ns = envelope(samples), samples.shape[1]
    strengths /= np.maximum(strengths.max(axis=1, keepdims=True), 1e-30)
    places = np.rint(offsets[:, None] / speeds / dt).astype(int)
    along_lines = np.take_along_axis(strengths, np.minimum(places, ns - 1), axis=1) * (places < ns)
    return float(speeds[along_lines.sum(axis=0).argmax()])
