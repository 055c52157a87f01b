"""Designature and source-motion correction for marine vibrators."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import RECEIVER
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Duration, Speed, param
from seisflow.kernels.wavelet import moving_source
from seisflow.kernels.wavelet.continuous_record import continuous, joining_direction, sweeps_between
from seisflow.kernels.wavelet.moving_source import Emission, MovingSource, emission_times
from seisflow.modules.base import Objection, RunModule, naming_failures
from seisflow.modules.geometry._clock import clock_direction
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State
from seisflow.modules.wavelet._sweeps import DEPTH_HELP, RECORD_HELP, SWEEP_HELP, Pass, Sweep, emitted

_SWEEPS_A_PIECE = 64
_OVERLAP_SWEEPS = 16
_FEWEST_SWEEPS = 4
_AT_REST = 2e-4  # of a wavelength, from sweep to sweep
_WIDEST_SPREAD = 0.7  # of the times at which one frequency is emitted, over the whole sweep's
_REACH_SWEEPS = 2.5  # a pass adds nothing to places farther than this from its live sweeps
_SLOWEST = 0.2  # of the usual speed
_FASTEST_BOAT = 20  # m/s
_PERIOD_RANGE = (0.9, 10)  # records from one sweep to the next, beyond which boat_speed must be wrong


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A piece's traces: where each lies along the line, and which of the passes it belongs to."""

    positions: np.ndarray
    passes: np.ndarray
    wanted: np.ndarray  # the rows whose places and headers the output takes


class Vibrator(RunModule):
    """Turn a moving marine vibrator's continuous records into zero-phase traces, as from a source at rest.

    The input is the record of each fixed receiver, cut into consecutive traces that each start with a sweep and hold
    the source's position at that moment. Shot numbers may rise or fall: the headers' times, or else the way that the
    traces join, show which. Speed and direction then follow from the positions.

    `inversion` fits plane waves to the record by least squares through the moving-source operator, and works for any
    emission. `deconvolve` and `correlate` remove a frequency sweep and shift each frequency back along the line; they
    are faster, and `correlate` leaves the sweep's autocorrelation as the wavelet.

    With `passes`, sailings in different bands and at different depths are decoded apart and merged, at the positions
    of the one with most sweeps. A source that moves more than half a wavelength in a sweep aliases steep waves;
    `sparse` then helps to tell them from their aliases.
    """

    name = "vibrator"
    example = "vibrator: {sweep: {low_hz: 5, high_hz: 25, length_ms: 10000}, listen_ms: 4000}"
    reads_headers = ("shot", "source_x_m", "receiver_x_m")
    edits_headers = True
    moves_samples = True

    sweep: Sweep | None = param(None, SWEEP_HELP)
    listen_ms: Duration = param(..., "Length of the output traces, in which the earth's response must die away.")
    method: Literal["inversion", "deconvolve", "correlate"] = param("inversion", "How the sweep is removed.")
    source_depth_m: float | None = param(None, DEPTH_HELP, ge=0.01, le=1000)
    record_ms: Duration | None = param(None, RECORD_HELP)
    passes: list[Pass] = param(
        [], "Instead of the three above: {shots:, sweep:, source_depth_m:, record_ms:} for each."
    )
    boat_speed: float | None = param(
        None, "In m/s; give it only if time was lost between traces, which it then measures.", ge=0.1, le=20
    )
    correct_motion: bool = param(True, "Switch off to see what the source's motion does.")
    white_noise_pct: float = param(
        0.1, "Share of the sweep's peak power below which nothing is raised.", ge=1e-5, le=100
    )
    iterations: int = param(30, "Conjugate-gradient steps of the inversion.", ge=1, le=1000)
    sparse: bool = param(False, "Reweight the inversion toward few slownesses.")
    water_velocity: Speed = param(1500, "Velocity of the water in m/s, which bounds the slownesses.")

    def _passes(self) -> list[Pass]:
        if self.sweep is None:
            return self.passes
        values = {"sweep": self.sweep, "source_depth_m": self.source_depth_m, "record_ms": self.record_ms}
        return [Pass.model_construct(None, shots=(-np.inf, np.inf), **values)]

    def _record_samples(self, sailing: Pass, state: State) -> int:
        return round(sailing.record_ms / 1e3 / state.dt) if sailing.record_ms else state.ns

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.nmo or state.migrated:
            yield None, "this step needs the records as they were made, before moveout correction or stack"
        if self.passes and (self.sweep or self.source_depth_m or self.record_ms):
            yield "passes", "with passes, give sweep, source_depth_m and record_ms inside each"
        if not (self.passes or self.sweep):
            yield "sweep", "the sweep is needed, or passes"
        if self.method != "inversion":
            yield from self.given_in_vain({"iterations", "sparse"}, "unless the method is inversion")
        if not 4e3 * state.dt <= self.listen_ms <= 4 * state.length_ms:
            yield "listen_ms", "the output must be from four samples to four records long"
        if any(a[1] >= b[0] for a, b in pairwise(sorted(sorted(sailing.shots) for sailing in self.passes))):
            yield "passes", "two passes share shot numbers"
        yield from self._sweep_objections(state)

    def _sweep_objections(self, state: State) -> Iterator[Objection]:
        place = "passes" if self.passes else "sweep"
        for sailing in self._passes():
            pulse, record = emitted(sailing.sweep, state), self._record_samples(sailing, state)
            sweep = pulse.samples
            if pulse.start:
                yield place, f"the sweep starts at {pulse.start * 1e3:g} ms, but must start at time zero"
            elif record > state.ns:
                yield place if self.passes else "record_ms", "record_ms is longer than the traces"
            elif len(sweep) > record + 1:
                yield (
                    place,
                    f"the sweep lasts {len(sweep) * state.dt:g} s, longer than its {record * state.dt:g} s record",
                )
            elif self.method != "inversion" and emission_times(sweep, 2 * len(sweep)).spread > _WIDEST_SPREAD:
                yield "method", "this emission is no frequency sweep, so only inversion can decode it"

    def advance(self, state: State) -> State:
        ns = round(self.listen_ms / 1e3 / state.dt) + 1
        traces = max(state.traces // len(self._passes() or [0]), 1)
        return state.but(ns=ns, order=RECEIVER, traces=traces, facts=state.facts | {"correlated": "yes"})

    def summary(self) -> str:
        return f"vibrator {self.method}" + (" with source motion correction" if self.correct_motion else "")

    def memory_bytes(self, task_bytes: int) -> int:
        return 40 * task_bytes

    def pieces(self, line: Line) -> list[Piece]:
        columns, index = line.columns("shot", "source_x_m", "source_y_m"), line.gathers(RECEIVER)
        shots = columns.pop("shot")
        passes = np.full(line.count, -1)
        for number, sailing in enumerate(self._passes()):
            inside = (shots >= min(sailing.shots)) & (shots <= max(sailing.shots))
            if not inside.any():
                raise InputError(f"the data has no shots from {sailing.shots[0]:g} to {sailing.shots[1]:g}")
            passes[inside] = number
        tally("traces in no pass, dropped", int((passes < 0).sum()))
        pieces: list[Piece] = []
        for receiver in range(len(index)):
            traces = index[receiver][passes[index[receiver]] >= 0]
            if len(traces):
                points = np.column_stack([column[traces] for column in columns.values()])
                points -= points.mean(axis=0)
                positions = points @ np.linalg.svd(points, full_matrices=False)[2][0]
                pieces += _cut(traces, positions, passes[traces])
        return pieces

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        stretch: _Stretch = piece.detail
        result, wanted = traces.take(stretch.wanted), stretch.positions[stretch.wanted]
        listen, white_noise = self.advance(self.context.state).ns, self.white_noise_pct / 100
        gathers, emissions = [], []
        with naming_failures(RECEIVER, traces):
            for number, sailing in enumerate(self._passes()):
                rows = np.flatnonzero((stretch.passes == number) & traces.live)
                if len(rows) < _FEWEST_SWEEPS:
                    warn(f"{RECEIVER.describe(traces)}: pass {number + 1} has too few live sweeps on part of the line")
                    continue
                rows = rows[np.argsort(traces["shot"][rows], kind="stable")]
                rows = rows[:: self._direction(sailing, traces.take(rows), piece.traces[rows])]
                emission, record, recorded = self._record(sailing, traces.take(rows), stretch.positions[rows], listen)
                gather = self._decoded(emission, record, recorded, wanted, listen)
                reach = np.abs(wanted[:, None] - stretch.positions[rows]).min(axis=1)
                gathers.append(gather * (reach <= _REACH_SWEEPS * np.abs(emission.steps).mean())[:, None])
                emissions.append(emission)
        samples = np.zeros((len(result), listen), np.float32)
        if gathers:
            samples = moving_source.merge_bands(gathers, emissions, white_noise, self.method == "correlate")
        return Gather(samples.astype(np.float32) * result.live[:, None], traces.dt, result.headers).without_zones()

    def _direction(self, sailing: Pass, traces: Gather, places: np.ndarray) -> int:
        """1 if shot numbers rise with time, and -1 if they fall. `traces` are by number, and at `places` in the data.

        Their order in the data cannot settle it, since a file or an earlier step may have sorted them by position.
        """
        if direction := clock_direction(traces.headers):
            return direction
        records = traces.samples[:, : self._record_samples(sailing, self.context.state)]
        direction = joining_direction(records)
        if self.boat_speed:  # across a pause, the wrong neighbour can fit by chance
            direction = max(direction, 0)
        if direction < 0:
            notice("the traces join up as shot numbers fall, so that is taken as the order of time")
        elif not direction and np.median(np.diff(places)) < 0:
            raise InputError(
                "shot numbers fall through the data, and nothing shows which way time runs: give the bytes of the"
                " recording times under input.headers, or add `set_header: {second: shot}` if the numbers rise with"
                " time, or `{second: -shot}` if they fall"
            )
        elif not direction:
            notice("shot numbers are taken to rise with time, since the headers have no times to show it")
        return direction or 1

    def _record(
        self, sailing: Pass, traces: Gather, positions: np.ndarray, listen: int
    ) -> tuple[Emission, np.ndarray, np.ndarray]:
        """The sweeps, with those of missing traces put back; the continuous record; and which samples of it exist."""
        state, moves = self.context.state, np.diff(positions)
        usual, length = float(np.median(moves)), self._record_samples(sailing, state)
        if abs(usual) < _AT_REST * self.line_scale.wavelength or (moves / usual < _SLOWEST).any():
            raise InputError(
                "the source does not move steadily one way from shot to shot:"
                " select one sensor, and list each sailing under passes"
            )
        counts = sweeps_between(np.abs(moves), np.abs(np.diff(traces["shot"])))
        period = self._period(float(np.median(np.abs(moves) / counts)), length)
        before = -(-listen // period)  # earlier sweeps still echo in the first trace
        slots, earliest = before + np.r_[0, np.cumsum(counts)], positions[0] - before * moves[0] / counts[0]
        starts = np.interp(np.arange(slots[-1] + 1), np.r_[0, slots], np.r_[earliest, positions])
        sweep, scale = emitted(sailing.sweep, state).samples, self.line_scale
        emission = Emission(sweep, state.dt, period, starts, self.water_velocity, sailing.source_depth_m, scale.period)
        record, recorded = continuous(traces.samples[:, :length], slots, period)
        return emission, moving_source.without_swell(record, recorded, emission), recorded

    def _period(self, step: float, length: int) -> int:
        """Samples from one sweep to the next, for sweeps `step` metres apart and records of `length` samples."""
        dt = self.context.state.dt
        period = round(step / self.boat_speed / dt) if self.boat_speed else length
        if not _PERIOD_RANGE[0] <= period / length <= _PERIOD_RANGE[1]:
            raise InputError(f"at boat_speed, sweeps {step:.3g} m apart do not fit {length * dt:g} s records")
        if step > _FASTEST_BOAT * period * dt:
            raise InputError(f"the source moves {step:.3g} m from trace to trace, faster than any boat")
        if period > length:
            notice(f"at boat_speed, {(period - length) * dt:.2g} s is lost between records")
        elif period < length:
            notice("at boat_speed the records would overlap, so they are taken to follow with no pause")
        return max(period, length)

    def _decoded(
        self, emission: Emission, record: np.ndarray, recorded: np.ndarray, wanted: np.ndarray, listen: int
    ) -> np.ndarray:
        white_noise = self.white_noise_pct / 100
        if self.method == "inversion":
            operator = MovingSource(emission, listen, white_noise, self.correct_motion)
            return moving_source.invert(record, recorded, operator, wanted, self.iterations, self.sparse)
        return moving_source.shift_and_correlate(
            record, recorded, emission, listen, wanted, white_noise, self.method == "deconvolve", self.correct_motion
        )


def _cut(traces: np.ndarray, positions: np.ndarray, passes: np.ndarray) -> Iterator[Piece]:
    """One receiver's traces as stretches of the line, each with some sweeps of every pass on either side."""
    members = [np.flatnonzero(passes == number) for number in np.unique(passes)]
    members = [rows[np.argsort(positions[rows], kind="stable")] for rows in members]
    densest = max(members, key=len)
    for wanted in np.array_split(densest, -(-len(densest) // _SWEEPS_A_PIECE)):
        spans = [np.searchsorted(positions[rows], positions[wanted[[0, -1]]]) for rows in members]
        near = np.concatenate(
            [
                rows[max(a - _OVERLAP_SWEEPS, 0) : b + 1 + _OVERLAP_SWEEPS]
                for rows, (a, b) in zip(members, spans, strict=True)
            ]
        )
        yield Piece(traces[near], detail=_Stretch(positions[near], passes[near], np.flatnonzero(np.isin(near, wanted))))
