"""A linear tau-p transform pair that keeps amplitudes: the slant stack and its rho filter (Claerbout, 1985).

At each frequency f, with dx the length of cable that a trace stands for and dp the step between slopes,

    m(p) = sqrt(f dp) sum over x of sqrt(dx) d(x) exp(+2 pi i f p x)
    d(x) = sqrt(dx) sum over p of sqrt(f dp) m(p) exp(-2 pi i f p x)

Each direction takes the root of the weights, so one is the adjoint of the other.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from seisflow.core.offsets import group_interval
from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, aligned
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.tiles import RealTransform, tiled

_ROUNDING = 1e-6
_SHARP = 1e-9  # of the range of slopes: a ramp that is a step
_CACHED_SLOPES = 8 * EIGHT  # whose spectra stay in the processor's cache
_WIDEST_TRACE = 2  # usual spacings that a trace beside a gap may stand for
_PRIOR_WIDTH = 0.1  # of the next: a slope this far beyond those of reflections is half as likely
_SLOWEST_REFLECTION = 1 / 1450  # s/m: nothing that has come up through water has a steeper slope


class Edit(NamedTuple):
    """A change to a tau-p panel. Slopes that one edit mutes whole are left out of the panel that all are given."""

    apply: Callable[[np.ndarray, np.ndarray], None]  # in place, to a panel and its slopes
    passes: tuple[float, float] = (-np.inf, np.inf)  # it leaves nothing outside these slopes
    reach: int = 0  # rows on either side that bear on a row


class TaupTransform:
    """Between traces x samples and slopes x `length`, for evenly spaced `slopes` in s/m and sorted `offsets`.

    `inverse` is the adjoint of `forward`, and restores events whose slopes are within the range and whose frequencies
    are below `high_hz`, except near the ends of the spread. Tau runs round a circle: what follows the
    record is before time zero for positive slopes, and late for the others.
    """

    def __init__(self, offsets: np.ndarray, slopes: np.ndarray, ns: int, dt: float, high_hz: float) -> None:
        self.ns, self.dt, self.slopes = ns, dt, slopes
        self.length = fast_length(ns + int(np.abs(slopes).max() * np.abs(offsets).max() / dt + _ROUNDING))
        step = slopes[1] - slopes[0]
        self.high_hz = min(high_hz, 1 / (step * np.ptp(offsets)))  # above this the slopes are too few
        frequencies = fft.rfftfreq(self.length, dt)[:-1]
        frequencies = self.frequencies = frequencies[frequencies <= self.high_hz * (1 + _ROUNDING)]
        self._band, self._traces = RealTransform(self.length, 0, len(frequencies)), len(offsets)

        spacing = float(f"{group_interval(np.unique(offsets)):.3g}")
        self._widths = np.sqrt(np.minimum(np.gradient(offsets), _WIDEST_TRACE * spacing))
        rho = _rho_filter(
            len(frequencies),
            1 / (self.length * dt),
            slopes[0],
            slopes[-1],
            len(slopes),
            spacing,
            bool(offsets[0] < 0),
        )
        self._operator = RadonOperator(frequencies, offsets, slopes, rho)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return self._band.traces(self._model(samples), len(self.slopes), self.length)

    def inverse(self, panel: np.ndarray) -> np.ndarray:
        return self._samples(self._band.spectra(panel))

    def filtered(self, samples: np.ndarray, responses: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """There and back, times each of the responses, which are slopes x `frequencies` and `tiled`."""
        model = self._model(samples)
        return (self._samples(np.multiply(model, response, out=aligned(*model.shape))) for response in responses)

    def removed_by(self, edits: Sequence[Edit], samples: np.ndarray) -> np.ndarray:
        """What the edits take out of the panel, one after another, as traces."""
        model, rows = self._model(samples), self._rows_that_count(edits)
        if rows.start < rows.stop:
            panel = self._band.traces(model, len(self.slopes), self.length)[rows]
            for edit in edits:
                edit.apply(panel, self.slopes[rows])
            for first in range(0, len(panel), _CACHED_SLOPES):
                kept = self._band.spectra(panel[first : first + _CACHED_SLOPES])
                model[:, rows.start + first :][:, : kept.shape[1]] -= kept
        return self._samples(model)

    def mute(self, low: np.ndarray, high: np.ndarray, taper: float) -> Edit:
        """Keeps the slopes from `low` to `high`, which are given by tau, and a cosine ramp of `taper` outside each."""
        low, high = (np.full(self.length, end, np.float32) for end in (low, high))
        taper = max(taper, _SHARP * np.ptp(self.slopes))

        def apply(panel: np.ndarray, slopes: np.ndarray) -> None:
            rows = np.flatnonzero((slopes < low.max()) | (slopes > high.min()))
            _mute(panel, rows, slopes.astype(np.float32), low, high, np.float32(1 / taper), self.ns)

        return Edit(apply, passes=(low.min() - taper, high.max() + taper))

    def _rows_that_count(self, edits: Sequence[Edit]) -> slice:
        """The slopes that every edit passes, with those that bear on them, from the start of a tile."""
        least, greatest = max(edit.passes[0] for edit in edits), min(edit.passes[1] for edit in edits)
        reach = sum(edit.reach for edit in edits) + 1  # and one for rounding
        first, stop = np.searchsorted(self.slopes, [least, greatest]).tolist()
        return slice(max(first - reach, 0) // EIGHT * EIGHT, stop + reach)

    def _model(self, samples: np.ndarray) -> np.ndarray:
        return self._operator.adjoint(self._band.spectra(samples, self._widths))

    def _samples(self, model: np.ndarray) -> np.ndarray:
        return self._band.traces(self._operator.forward(model), self._traces, self.ns, self._widths)


@compiled
def _mute(
    panel: np.ndarray,
    rows: np.ndarray,
    slopes: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    rate: np.float32,
    ns: int,
) -> None:
    one = np.float32(1)
    for row in rows:
        slope, trace = slopes[row], panel[row]
        wraps = ns if slope > 0 else len(trace)  # from here on, tau is before time zero
        for tau in range(wraps):
            trace[tau] *= one - _ramp(max(low[tau] - slope, slope - high[tau]) * rate)
        early, weight = trace[wraps:], one - _ramp(max(low[0] - slope, slope - high[0]) * rate)
        for tau in range(len(early)):
            early[tau] *= weight


@compiled
def _ramp(share: float) -> float:
    """sin^2(pi share / 2) between 0 and 1, to 0.0003, from a polynomial that vector instructions can evaluate."""
    x: Any = min(max(share, np.float32(0)), np.float32(1))
    sine = x * (np.float32(1.57024) + x * x * (np.float32(-0.64171) + x * x * np.float32(0.07147)))
    return sine * sine


@lru_cache(maxsize=4)  # shots whose offsets differ by navigation's jitter still share it
def _rho_filter(
    count: int, step_hz: float, least: float, greatest: float, slope_count: int, spacing: float, two_sided: bool
) -> np.ndarray:
    """The root of the filter that makes a slant stack invertible, in tiles: each direction takes one."""
    frequencies, slopes = np.arange(count) * step_hz, np.linspace(least, greatest, slope_count)
    share = _alias_share(frequencies, slopes, spacing, two_sided)
    return tiled(np.sqrt(frequencies * (slopes[1] - slopes[0]) * share.T), np.float32)


def _alias_share(frequencies: np.ndarray, slopes: np.ndarray, spacing: float, two_sided: bool) -> np.ndarray:
    """Slopes that the traces cannot tell apart share their energy, and those that reflections can have get most."""
    least = -_SLOWEST_REFLECTION if two_sided else 0.0
    outside = np.maximum(np.maximum(least - slopes, slopes - _SLOWEST_REFLECTION), 0) / _SLOWEST_REFLECTION
    prior = 1 / (1 + (outside / _PRIOR_WIDTH) ** 2)
    share = np.ones((len(frequencies), len(slopes)))
    for row in np.flatnonzero(frequencies * spacing * np.ptp(slopes) > 1):
        period = 1 / (frequencies[row] * spacing)
        reach = int(np.ptp(slopes) / period)
        aliases = slopes + period * np.arange(-reach, reach + 1)[:, None]
        share[row] = prior / np.interp(aliases, slopes, prior, left=0, right=0).sum(axis=0)
    return share
