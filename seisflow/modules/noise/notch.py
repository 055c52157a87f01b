"""Mains hum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import SHOT
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Count, param
from seisflow.kernels.noise.hum import FEWEST_CYCLES, Hum, Mains, fit_hum, lasting_prominence
from seisflow.modules.base import GatherModule, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.shot_grid import has_records
from seisflow.modules.state import State

_MAINS_HZ = (50.0, 60.0)
_MOST_HARMONICS = 40
_RUNS = 16  # of shots, that the design looks at
_RUN_SHOTS, _RUN_VALUES = 6, 40_000  # the most in a run, unless one shot holds more
_SURVEY_CYCLES = 60  # of each of their traces
_BLOCK_VALUES = 200_000  # fitted at once: enough to share the overhead, and few enough for the processor's cache


@dataclass(frozen=True, eq=False)
class Survey:
    """What a sample of shots shows at one nominal frequency."""

    nominal_hz: float
    frequency_hz: float  # as measured
    harmonics: np.ndarray  # all that were tried
    prominence: np.ndarray  # of each, over the least that counts as hum

    @property
    def present(self) -> np.ndarray:
        return self.harmonics[self.prominence > 1]


class Notch(GatherModule):
    """Subtract mains hum and its harmonics as sinusoids, which leaves no hole in the spectrum.

    A sample of shots shows whether there is hum at 50 or 60 Hz, and which harmonics it has. Its exact frequency is then
    found on every shot, and its amplitude and phase on every trace, from the quiet parts of the record. So the signal
    at those frequencies stays, and a record of three cycles is long enough. A trace without hum is left alone.

    Hum is steady only in raw data: put this step before any gain, NMO or filter that varies with time.
    """

    name = "notch"
    example = "notch: {frequency_hz: 60, harmonics: [1, 3, 5]}"
    main = "frequency_hz"
    gather = SHOT
    takes_window = True

    frequency_hz: float | None = param(None, "Of the mains; by default 50 or 60, as the data shows.", ge=1, le=1e5)
    harmonics: list[Count] | None = param(
        None, "Those to subtract, with 1 for the fundamental; by default those found.", min_length=1, max_length=200
    )
    drift_pct: float = param(2, "How far a shot's frequency may be from the nominal one.", ge=0, le=8)

    def check(self, state: State) -> Iterator[Objection]:
        if state.nmo or not has_records(state):
            yield None, "hum is a sinusoid only before NMO, migration and stack"
        highest = (self.frequency_hz or _MAINS_HZ[0]) * max(self.harmonics or [1]) * (1 + self.drift_pct / 100)
        if highest >= state.nyquist_hz:
            key = "harmonics" if self.harmonics else "frequency_hz"
            yield key, f"{highest:g} Hz, with the drift, is above the Nyquist frequency, {state.nyquist_hz:g} Hz"

    def summary(self) -> str:
        return "mains hum subtraction"

    def design_reads(self) -> Reads:
        return "samples"

    def design(self, line: Line) -> Survey:
        selections, state = self._sample(line), self.context.state
        nominal = [self.frequency_hz] if self.frequency_hz else _MAINS_HZ
        surveys = [self._survey(line, selections, hz, tried) for hz in nominal if len(tried := self._tried(hz))]
        best = max(surveys, key=lambda survey: np.log(np.maximum(survey.prominence, 1)).sum())
        if len(best.present):  # the harmonics that are absent blur the frequency
            return replace(
                best, frequency_hz=self._survey(line, selections, best.nominal_hz, best.present).frequency_hz
            )
        if state.held_ns * state.dt * best.nominal_hz < FEWEST_CYCLES:
            warn(f"the record holds under {FEWEST_CYCLES:g} cycles of the mains, too few to fit: use a low cut")
        elif not self.harmonics:
            notice("no hum was found, so the traces pass unchanged")
        return replace(best, frequency_hz=best.nominal_hz)

    def _sample(self, line: Line) -> list[np.ndarray]:
        """Short runs of shots, spread along the line."""
        index = line.gathers(SHOT)
        length = np.clip(_RUN_VALUES * len(index) // (line.count * self.context.state.held_ns), 1, _RUN_SHOTS)
        runs = np.array_split(np.arange(len(index)), min(len(index), _RUNS))
        return [index.span(run[0], run[:length][-1] + 1) for run in runs]

    def _tried(self, frequency_hz: float) -> np.ndarray:
        harmonics = np.unique(self.harmonics or np.arange(1, _MOST_HARMONICS + 1))
        return harmonics[harmonics * frequency_hz * (1 + self.drift_pct / 100) < self.context.state.nyquist_hz]

    def _survey(self, line: Line, selections: list[np.ndarray], nominal_hz: float, harmonics: np.ndarray) -> Survey:
        dt = self.context.state.dt
        mains = Mains(nominal_hz * dt, self.drift_pct / 100, harmonics)
        shots = [shot for part in line.map(_measure, selections, [mains] * len(selections)) for shot in part]
        frequencies, prominences = zip(*shots, strict=True)
        clearest = np.array([prominence.max() for prominence in prominences])  # hum may come and go
        frequency = np.median(np.array(frequencies)[clearest >= np.quantile(clearest, 0.75)])
        return Survey(nominal_hz, float(frequency) / dt, harmonics, lasting_prominence(_side_by_side(prominences)))

    def _subtracted(self) -> np.ndarray:
        return self.product.harmonics if self.harmonics else self.product.present

    def apply(self, gather: Gather) -> Gather:
        return self.apply_batch([gather])

    def apply_batch(self, gathers: list[Gather]) -> Gather:
        traces = concatenate(gathers)
        if not len(harmonics := self._subtracted()):
            return traces
        mains = Mains(self.product.frequency_hz * traces.dt, self.drift_pct / 100, harmonics)
        hum = np.concatenate([fit.samples for fit in _fits(gathers, mains)])
        tally("traces with hum", np.count_nonzero(hum.any(axis=1)))
        return traces.with_samples(traces.samples - hum)

    def findings(self) -> dict[str, str]:
        if not len(harmonics := self._subtracted()):
            return {"Hum": "none found"}
        return {"Mains frequency": f"{self.product.frequency_hz:.2f} Hz", "Harmonics": ", ".join(map(str, harmonics))}

    def figures(self) -> Sequence[Figure]:
        survey: Survey = self.product
        if len(survey.harmonics) < 2 or not len(self._subtracted()):
            return ()
        hertz, decibels = survey.harmonics * survey.frequency_hz, 10 * np.log10(np.maximum(survey.prominence, 1e-2))
        series = {"Worst channel": (hertz, decibels), "Least that counts": (hertz, 0 * hertz)}
        return [Curves("Harmonics of the mains", "Frequency (Hz)", "Prominence (dB)", series)]


def _side_by_side(shots: Sequence[np.ndarray]) -> np.ndarray:
    """One array from a matrix for each shot, with rows of zeros after the shorter ones."""
    joined = np.zeros((len(shots), max(map(len, shots)), shots[0].shape[1]), np.float32)
    for number, shot in enumerate(shots):
        joined[number, : len(shot)] = shot
    return joined


def _fits(gathers: list[Gather], mains: Mains) -> Iterator[Hum]:
    """One for each gather."""
    step = max(_BLOCK_VALUES // (max(*map(len, gathers), len(mains.harmonics)) * gathers[0].ns), 1)
    for first in range(0, len(gathers), step):
        block = [gather.samples for gather in gathers[first : first + step]]
        for shot, samples, frequency, prominence in zip(block, *fit_hum(_side_by_side(block), mains), strict=True):
            yield Hum(samples[: len(shot)], frequency, prominence[: len(shot)])


def _measure(traces: Gather, mains: Mains) -> list[tuple[np.ndarray, np.ndarray]]:
    """On the end of the record alone, which is its quietest part."""
    traces = traces.trimmed()
    stop = traces.first + traces.ns
    traces = traces.window(max(stop - round(_SURVEY_CYCLES / mains.frequency), traces.first), stop)
    return [(fit.frequencies, fit.prominence) for fit in _fits(SHOT.split(traces), mains)]
