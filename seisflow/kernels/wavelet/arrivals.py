"""The wavelet of one strong arrival, such as the seabed reflection, from many traces aligned on it and stacked.

Times are in samples. `period` is the line's, which is within a factor of two of the wavelet's own.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seisflow.kernels.signal.envelope import envelope
from seisflow.kernels.signal.filters import butterworth, fast_length, minimum_phase
from seisflow.kernels.signal.windows import cosine_ramp

SEARCH_PERIODS = 2.5  # how far the arrival may be from where it is expected
PULSE_PERIODS = 1.5  # half the length of the wavelet before its bubble
_FINE = 8  # correlations are interpolated to this many points a sample
_SWELL_CUT = 0.35  # of the line's frequency: what is lower takes no part in aligning
_SWELL_SLOPE = 24  # dB an octave
_CANDIDATES = 24  # traces that are tried as the first pilot
_PASSES = 3
_LEAST_LIKENESS = 0.85  # of the median trace's correlation with the pilot
_FLAT_BEFORE, _FLAT_AFTER = 0.5, 0.7  # shares of the stacked window on either side that are not tapered
_MISFIT_BINS = 7  # frequencies over which a trace's misfit to the stack is averaged

# For telling beds from the source's echoes. Times are in periods.
_LEVELLING = 6  # the standard deviation of the window that levels the deeper record
_UNDER = (3, 7)  # after the arrival, over which the deeper record is faded in
_END_TAPER = 4  # and before its end, out
_NOISE_LEAD, _NOISE_REACH = 4, 2  # the middle of the noise window, ahead of the arrival, and half its length
_WEAK = 0.05  # of the peak amplitude: weaker frequencies say little of echoes
_NOTCH_FLOOR = _WEAK / 5  # keeps a ghost's notch from ruling the logarithm
_SIGNAL_TO_NOISE = 3  # in power: where the deeper record has less, it says nothing
_TREND = 1 / 6  # of the line's frequency: the spectrum smoothed over this is its trend, which absorption changes
_ECHO_WIDTH = 1 / 4  # over which the two cepstra are compared
_FIRST_BED = (1, 1.5)  # lags over which beds are faded in: sooner, an echo is part of the pulse
_LAST_BED = 0.8  # of the wavelet's length, from where they are faded out

_DELAYS_A_PERIOD = 64
_WHITE_NOISE = 0.02  # of the peak power
_LEAST_MULTIPLE = 0.2  # mean correlation of the multiple with the reversed primary
_MULTIPLE_MARGIN = 1.1  # by which that must beat its own troughs, so that no cycle is skipped
_MULTIPLE_CHANCE = 1.5  # over the root of the number of traces: what a mean of unrelated ones can reach
_PLANE_SHIFT = 0.1  # periods by which dip moves a multiple that is then trusted half as much
_DIP_GATHERS = 4  # on either side, over which the seabed's dip is measured


class Alignment(NamedTuple):
    places: np.ndarray  # where the pilot's envelope peaks in each window
    strengths: np.ndarray  # amplitude against the pilot's; zero for a window that is unlike the rest
    likeness: float  # the median correlation with the pilot
    pilot: np.ndarray  # the pulse without swell, with its envelope's peak in the middle


def cut(samples: np.ndarray, firsts: np.ndarray, length: int) -> np.ndarray:
    """That many samples of each trace from its own first one, with zeros beyond the record."""
    columns = firsts[:, None] + np.arange(length)
    inside = (columns >= 0) & (columns < samples.shape[1])
    return np.take_along_axis(samples, columns.clip(0, samples.shape[1] - 1), axis=1) * inside


def align(windows: np.ndarray, expected: np.ndarray, period: float) -> Alignment:
    """Find the arrival near its expected place in each window, by correlation with a pilot that is refined in turn.

    The first pilot is the trace most like the others. A stack at the expected places would be smeared by heave.
    """
    reach, half = SEARCH_PERIODS * period, round(PULSE_PERIODS * period)
    traces = _without_swell(windows, period)[:, : int(expected.max() + reach) + 2 * half]
    near = np.abs(np.arange(traces.shape[1]) - expected[:, None]) <= reach
    places = (envelope(traces) * near).argmax(axis=1).astype(float)
    some = np.unique(np.linspace(0, len(traces) - 1, _CANDIDATES).astype(int))
    pulses = _pulses(traces[some], places[some], half)
    pilot = max(pulses, key=lambda pulse: np.median(np.abs(_correlations(pulses, pulse, 2)[1]).max(axis=1)))
    for _ in range(_PASSES):
        products, likeness = _correlations(traces, pilot, _FINE)
        near = np.abs(np.arange(products.shape[1]) / _FINE - expected[:, None]) <= reach
        best = (np.abs(products) * near).argmax(axis=1)
        strengths, likeness = (values[np.arange(len(best)), best] for values in (products, likeness))
        polarity = np.sign(np.sign(strengths).sum() + 0.5)  # the pilot may have come from a reversed channel
        usual = float(np.median(np.abs(likeness)))
        strengths = np.where(polarity * likeness > _LEAST_LIKENESS * usual, np.abs(strengths), 0)
        places, good = best / _FINE, strengths > 0
        pilot = (_pulses(traces[good], places[good], half) / strengths[good, None]).sum(axis=0)
        places += envelope_peak(pilot) - half
        pilot = (_pulses(traces[good], places[good], half) / strengths[good, None]).sum(axis=0)
    return Alignment(places, strengths, min(usual, 1), pilot)


def stack(windows: np.ndarray, alignment: Alignment, before: float, after: float) -> np.ndarray:
    """The spectrum of the mean of the aligned windows, from `before` the arrival, which is time zero, to `after` it.

    At each frequency a trace counts by the inverse of its misfit, so that swell on some costs only their low end.
    """
    good = alignment.strengths > 0
    lags = np.arange(windows.shape[1]) - alignment.places[good, None]
    tapers = cosine_ramp(lags, -before, -_FLAT_BEFORE * before) * cosine_ramp(lags, after, _FLAT_AFTER * after)
    spectra = fft.rfft(windows[good] * tapers / alignment.strengths[good, None], fast_length(2 * lags.shape[1]))
    cycles = np.linspace(0, 0.5, spectra.shape[1])
    spectra *= np.exp(2j * np.pi * cycles * alignment.places[good, None])
    mean = np.median(spectra.real, axis=0) + 1j * np.median(spectra.imag, axis=0)
    for _ in range(_PASSES):
        misfits = ndimage.uniform_filter1d(np.abs(spectra - mean) ** 2, _MISFIT_BINS).clip(0)
        weights = 1 / (misfits + np.median(misfits, axis=0) + 1e-12 * np.abs(mean).max() ** 2)
        weights /= weights.sum(axis=0)
        mean = (weights * spectra).sum(axis=0)
    return np.asarray(mean)


def deeper_power(samples: np.ndarray, arrivals: np.ndarray, period: float, length: int) -> np.ndarray:
    """For each trace, the power spectra of the record under the arrival, levelled in time, and of its noise.

    The noise is that just ahead of the arrival. The result is traces x 2 x the frequencies of a real FFT of `length`.
    """
    ns, lags = samples.shape[1], (np.arange(samples.shape[1]) - arrivals[:, None]) / period
    local = ndimage.gaussian_filter1d(_without_swell(samples, period) ** 2, _LEVELLING * period)
    ends = ns - (samples[:, ::-1] != 0).argmax(axis=1)[:, None]
    under = cosine_ramp(lags, *_UNDER) * cosine_ramp(np.arange(ns), ends, ends - _END_TAPER * period) * (samples != 0)
    under = under / np.sqrt(local + 1e-12 * local.max(axis=1, keepdims=True) + 1e-300)
    ahead = cosine_ramp(np.abs(lags + _NOISE_LEAD), _NOISE_REACH, 0)
    ahead = ahead * np.sqrt((under**2).sum(axis=1) / ((ahead**2).sum(axis=1) + 1e-30))[:, None]
    step = -(-ns // length)
    power = np.abs(fft.rfft(samples[:, None] * np.stack([under, ahead], axis=1), step * length)[..., ::step]) ** 2
    return power.astype(np.float32)


def without_beds(
    spectrum: np.ndarray, deeper: np.ndarray, noise: np.ndarray, period: float, after: float
) -> np.ndarray:
    """The stacked wavelet without the echoes of beds that follow the seabed, which no stack averages out.

    An echo that belongs to the source ripples the spectrum of the `deeper` record too, and that of a bed does not.
    So from a period after the arrival on, each part of the wavelet's cepstrum is kept only as far as the deeper
    record shares it. Weak echoes after a strong one are minimum phase, so their phase goes with their ripple.
    """
    length, size = 2 * (len(spectrum) - 1), np.abs(spectrum) / np.abs(spectrum).max()
    trust = size**2 / (size**2 + _WEAK**2) * np.clip(1 - _SIGNAL_TO_NOISE * noise / (deeper + 1e-30), 0, 1)
    own, other = (
        _ripple_cepstrum(level, trust, period)
        for level in (np.log(np.maximum(size, _NOTCH_FLOOR)), np.log(deeper + 1e-30) / 2)
    )
    common, energy = ndimage.gaussian_filter1d([(own * other.conj()).real, np.abs(own) ** 2], _ECHO_WIDTH * period)
    lags = np.arange(length)
    beds = own * (1 - np.clip(common / (energy + 1e-30), 0, 1))
    beds *= cosine_ramp(lags / period, *_FIRST_BED) * cosine_ramp(lags, after, _LAST_BED * after)
    return spectrum * minimum_phase(np.exp(-2 * fft.fft(beds)[: len(spectrum)].real))


def _ripple_cepstrum(level: np.ndarray, trust: np.ndarray, period: float) -> np.ndarray:
    """The complex trace of the echoes in a logarithmic amplitude spectrum, each frequency counting by its `trust`."""
    length = 2 * (len(level) - 1)
    sums, counts = ndimage.gaussian_filter1d([level * trust, trust], _TREND * length / period)
    return np.asarray(fft.ifft((level - sums / (counts + 1e-12)) * trust, length))


def onset(spectrum: np.ndarray, period: float) -> tuple[float, float]:
    """The time at which the wavelet starts if it is minimum phase, and its signed correlation with such a one."""
    cross = spectrum * minimum_phase(np.abs(spectrum), floor_db=-40).conj()
    length = 2 * (len(spectrum) - 1) * _FINE
    lags = np.arange(-round(SEARCH_PERIODS * period * _FINE), round(period * _FINE))
    values = fft.irfft(cross, length)[lags] / fft.irfft(np.abs(cross), length)[0]
    best = np.abs(values).argmax()
    return float(lags[best] / _FINE), float(values[best])


def phase_degrees(spectrum: np.ndarray) -> float:
    """The constant phase that best describes a wavelet whose envelope peaks at time zero."""
    return float(np.degrees(np.angle(spectrum.sum())))


def mirror_response(cycles: np.ndarray, direct: float, mirrored: float) -> np.ndarray:
    """What the sea surface makes of the direct wave, given the times of the two paths (Lloyd's mirror)."""
    return 1 - direct / mirrored * np.exp(-2j * np.pi * cycles * (mirrored - direct))


class Bounces(NamedTuple):
    """For each trace, what times its seabed reflection and the first multiple of that."""

    primary: np.ndarray  # as recorded
    direct: np.ndarray  # offset over the speed of sound
    dip: np.ndarray  # radians

    def multiple(self, delay: np.ndarray | float) -> np.ndarray:
        """When the multiple is recorded, if all is late by `delay`. For a plane seabed (Levin, 1971):

        t1^2 = t0^2 + (x cos(dip) / v)^2,    t2^2 = (2 t0 cos(dip))^2 + (x cos(2 dip) / v)^2
        """
        normal = np.maximum((self.primary - delay) ** 2 - (self.direct * np.cos(self.dip)) ** 2, 0)
        return np.asarray(
            np.sqrt(4 * normal * np.cos(self.dip) ** 2 + (self.direct * np.cos(2 * self.dip)) ** 2) + delay
        )


def seabed_dips(midpoints: np.ndarray, depths: np.ndarray, gathers: int) -> np.ndarray:
    """In radians, at traces in order along the line that come from that many gathers. Map positions are x + iy."""
    rows, reach = np.arange(len(depths)), max(round(_DIP_GATHERS * len(depths) / gathers), 1)
    behind, ahead = (rows - reach).clip(0), (rows + reach).clip(0, len(rows) - 1)
    distances = np.abs(midpoints[ahead] - midpoints[behind])
    return np.where(distances > 0, np.arctan2(np.abs(depths[ahead] - depths[behind]), distances), 0)


def delay_from_multiple(
    windows: np.ndarray, firsts: np.ndarray, bounces: Bounces, pilot: np.ndarray, period: float
) -> float | None:
    """How late the pilot's peak is against the true time from sea level; None if the multiple does not stand out.

    The multiple is the primary reversed, one passage through the water later, whatever the wavelet, the tow depths
    and the recorder's delay may be. `windows` hold it, and start at the samples `firsts`.
    """
    # Whitened, the correlation has one peak where that of a ringing wavelet would have several.
    length = fast_length(2 * windows.shape[1])
    power = np.abs(fft.rfft(pilot, length)) ** 2
    whitening = np.sqrt(power) / (power + _WHITE_NOISE * power.max())
    traces, pulse = (
        fft.irfft(fft.rfft(part, length) * whitening)[..., : part.shape[-1]]
        for part in (_without_swell(windows, period), pilot)
    )
    likeness = -_correlations(traces, pulse, _FINE)[1]
    delays = np.arange(-SEARCH_PERIODS, SEARCH_PERIODS, 1 / _DELAYS_A_PERIOD) * period
    columns = np.rint((bounces.multiple(delays[:, None]) - firsts) * _FINE).astype(int).clip(0, likeness.shape[1] - 1)
    # Where dip moves the multiple by much of a period, the seabed is unlikely to be plane enough.
    weights = windows.any(axis=1) / (1 + (bounces.primary * bounces.dip**2 / (_PLANE_SHIFT * period)) ** 2)
    mean = likeness[np.arange(len(windows)), columns] @ weights / max(weights.sum(), 1e-30)
    least = max(_LEAST_MULTIPLE, _MULTIPLE_CHANCE / np.sqrt(max(weights.sum(), 1)), -_MULTIPLE_MARGIN * mean.min())
    return float(delays[mean.argmax()]) if mean.max() > least else None


def envelope_peak(trace: np.ndarray) -> float:
    """The fractional sample at which the envelope is largest."""
    return float(envelope(trace, 4 * _FINE).argmax() / (4 * _FINE))


def _without_swell(windows: np.ndarray, period: float) -> np.ndarray:
    ns = windows.shape[1]
    mirrored = np.pad(windows, ((0, 0), (ns, ns)), "symmetric")
    response = butterworth(fft.rfftfreq(3 * ns), _SWELL_CUT / period, _SWELL_SLOPE)
    return fft.irfft(fft.rfft(mirrored) * response, 3 * ns)[:, ns:-ns]


def _pulses(traces: np.ndarray, places: np.ndarray, half: int) -> np.ndarray:
    """Tapered windows with those places in their middles."""
    length, lags = fast_length(traces.shape[1] + 2 * half), np.arange(-half, half + 1)
    spectra = fft.rfft(traces, length) * np.exp(2j * np.pi * fft.rfftfreq(length) * places[:, None])
    return fft.irfft(spectra)[:, lags] * _pulse_taper(half)


def _correlations(traces: np.ndarray, pilot: np.ndarray, finer: int) -> tuple[np.ndarray, np.ndarray]:
    """With the pilot centred on each of `finer` places a sample: the amplitude that fits, and the coefficient."""
    ns, half = traces.shape[1], len(pilot) // 2
    length, size = fast_length(ns + len(pilot)), np.linalg.norm(pilot) + 1e-30
    centred = fft.rfft(np.roll(np.pad(pilot / size, (0, length - len(pilot))), -half))
    products = fft.irfft(fft.rfft(traces, length) * centred.conj(), finer * length)[:, : finer * ns] * finer
    energy = ndimage.convolve1d(traces**2, _pulse_taper(half), mode="constant")
    floor = 1e-6 * energy.max(axis=1, keepdims=True) + 1e-300
    return products, products / np.sqrt(np.repeat(energy, finer, axis=1) + floor)


def _pulse_taper(half: int) -> np.ndarray:
    return cosine_ramp(np.abs(np.arange(-half, half + 1)), half + 1, half / 2)
