"""What the bits of a file's samples show them to be, whatever its headers say."""

from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice, warn
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import ByteOrder

Pairing = Literal["samples", "traces"]  # what alternates between an analytic signal's real and imaginary parts

PROFILER_INTERVAL = 2.5e-4  # seconds: sub-bottom profilers sample at least this finely
_HUGE, _TINY = 1e25, 1e-33  # no unit of amplitude makes samples larger than one, or all smaller than the other
_MOST_HUGE = 0.04  # of the distinct values; a sixth of random bit patterns are huge
_MOST_INTEGER = 2**29  # the median of random bit patterns is twice this
_MOST_NEGATIVE_FREQUENCIES = 1e-3  # of the energy
# A narrow band at a quarter of the sampling rate passes for analytic by chance; a band this wide leaks ten times more.
_LEAST_RELATIVE_WIDTH = 0.13
_FEWEST_SAMPLES = 64
_ENVELOPE_MEDIAN = 0.3  # the most that it is of an envelope's peak


def float_kind(words: np.ndarray, order: ByteOrder, flagged: str) -> str:
    """Whether the bytes of samples flagged as "ibm" or "ieee" are read as the one or the other."""
    evident = encodings.evident_float(words, order)
    if (flagged, evident) == ("ibm", "ieee"):
        notice("the samples are flagged as IBM floats but their bits are IEEE: read as IEEE (input.format overrides)")
        return "ieee"
    if (flagged, evident) == ("ieee", "ibm"):
        warn("the samples are taken for IEEE floats but their bits look like IBM; set input.format to ibm or ieee")
    return flagged


def as_supposed_floats(words: np.ndarray, order: ByteOrder, path: Path) -> tuple[str, ByteOrder]:
    """The encoding and byte order of four-byte samples that ought to be IEEE floats in the headers' byte order."""
    distinct = np.unique(words.view(np.uint32))[None].view(np.uint8)
    if not _is_wild(distinct, order):
        return "ieee", order
    other: ByteOrder = "big" if order == "little" else "little"
    if not _is_wild(distinct, other):
        warn(f"the headers are {order}-endian but the samples are sound only as {other}-endian floats: read so")
        return "ieee", other
    if np.median(np.abs(encodings.decode(distinct, "int32", order))) < _MOST_INTEGER:
        warn("the samples are not sound as floats but are as 32-bit integers: read so; input.format overrides")
        return "int32", order
    raise InputError(
        f"{path}: the samples are sound neither as floats in either byte order nor as 32-bit integers;"
        " give input.format to read them regardless"
    )


def _is_wild(distinct: np.ndarray, order: ByteOrder) -> bool:
    sizes = np.abs(encodings.decode(distinct, "ieee", order))
    huge = np.count_nonzero(~(sizes < _HUGE))
    # NaN and the two infinities may be in any file.
    return bool(huge > 3 + _MOST_HUGE * sizes.size or (sizes.size > 3 and not (sizes > _TINY).any()))


def is_envelope(traces: np.ndarray) -> bool:
    """Never negative, and not a waveform that rides on a bias, whose median would lie midway between its extremes."""
    values = traces[traces != 0]
    if len(values) < _FEWEST_SAMPLES:
        return False
    return bool(values.min() > 0 and np.median(values) < _ENVELOPE_MEDIAN * values.max())


def analytic_pairing(traces: np.ndarray) -> Pairing | None:
    """How neighbouring traces from the start of a pair hold an analytic signal, if it is evident that they do."""
    count, ns = traces.shape
    if count > 1 and _is_analytic(traces[: count - 1 : 2], traces[1::2]):
        return "traces"
    return "samples" if _is_analytic(traces[:, : ns - 1 : 2], traces[:, 1::2]) else None


def _is_analytic(real: np.ndarray, imaginary: np.ndarray) -> bool:
    """An analytic signal has no negative frequencies."""
    if real.shape[1] < _FEWEST_SAMPLES:
        return False
    power = np.sum(np.abs(np.fft.fft((real + 1j * imaginary) * np.hanning(real.shape[1]))) ** 2, axis=0)
    frequencies = np.fft.fftfreq(len(power))
    if not power[frequencies < 0].sum() < _MOST_NEGATIVE_FREQUENCIES * power.sum():
        return False
    centre = np.average(frequencies, weights=power)
    return bool(np.average((frequencies - centre) ** 2, weights=power) > (_LEAST_RELATIVE_WIDTH * centre) ** 2)


def real_trace(interleaved: np.ndarray) -> np.ndarray:
    """The real signal, at half the interval of the (real, imaginary) pairs that hold its analytic signal.

    Complex samples hold frequencies up to their own rate, twice what their real parts can, so dropping the imaginary
    parts would alias. Their spectrum is the positive half of the real trace's: x = Re(IFFT([FFT(z), 0])).
    """
    pairs = np.nan_to_num(interleaved[:, : interleaved.shape[1] // 2 * 2], posinf=0, neginf=0).astype(np.float64)
    count = pairs.shape[1] // 2
    size = 1 << (count + count // 4).bit_length()  # so that one end of a trace does not ring in the other
    spectra = np.fft.fft(pairs.view(np.complex128), size)
    spectra[:, 0] *= 2
    with np.errstate(over="ignore"):
        traces = np.fft.irfft(spectra, 2 * size)[:, : interleaved.shape[1]].astype(np.float32)
    traces[:, : 2 * count] *= np.repeat(pairs.view(np.complex128) != 0, 2, axis=1)  # a mute stays exactly zero
    return traces
