"""Summation of hydrophone and geophone on the seabed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import RECEIVER, Grouping
from seisflow.core.headers import DEAD
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Duration, ExistingHeader, Speed, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace, Tabular
from seisflow.core.zeros import muted
from seisflow.kernels.multiples import dual_sensor
from seisflow.kernels.multiples.dual_sensor import Ghosted
from seisflow.kernels.multiples.shot_line import ShotLine, without_obliquity
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State

_SHOT_HEADERS = ("shot", "source_x_m", "source_y_m")
_NUMBERED = Grouping("receiver", ("receiver_line", "receiver_point"), order=("shot",), optional=("receiver_line",))
_DEPTH_HEADERS = ("receiver_water_depth_m", "receiver_elevation_m")
_AFTER_DIRECT, _TAPER = 12.5, 1.875  # of the design window, in periods
_SAME_PLACE, _SAME_NUMBER = 1 / 480, 0.1  # of a wavelength, and of a shot number
_DEPTH_DOUBT, _TIDE = 0.1, 0.15  # the ghost is sought within this share of its delay, plus this share of a period
_DEPTH_PASSES, _REFINING_PERIODS = 4, 1 / 8  # the searches after the first reach only that far
_WORTH_CORRECTING = 0.95  # a new depth must leave less than this share of the misfit
_MATCHED_SPECTRUM, _MATCHED_AT_ALL = 0.9, 0.6  # correlations of the sensors; at 0.9 the ghost is 13 dB down
_FEWEST_SHOTS = 8  # to tell angles by, or to outvote a noisy one
_BURST_PERIODS = 4  # the shortest noise that marks a shot
_MOST_NOISY = 0.25  # of the shots; with more, the holes would harm the rest more than the noise does
_MOST_TAPS = 2001  # the design's cost grows with their square
_WORKING_COPIES = 24  # of a task's samples: both sensors, their ghosts and the padded spectra of those
# The design window opens once the path in the water is this many times the offset. Without angles, it must wait until
# the reverberations are nearly vertical.
_PATH_WITH_ANGLES, _PATH_WITHOUT_ANGLES = 1.5, 3


class PzSum(GatherModule):
    """Separate upgoing from downgoing waves on the seabed by summing hydrophone and calibrated vertical geophone.

    Traces are paired by shot within each receiver, and one comes out for each pair. Each sensor is given the other's
    ghost, which makes them alike but for the geophone's response and coupling; a filter for each receiver then
    matches them, in a window that deepens with offset. `wiener` finds its amplitude and phase, and so also the
    geophone's polarity. `spectrum` matches amplitudes alone, and relies on `phase_degrees`. The logged depth is
    only a first guess at the ghost's delay, which tide and the water's velocity change.

    The plain sum gives the pressure just above the seabed. `seabed_reflection`, r, weights the geophone by
    (1 + r) / (1 - r), which also cancels the reverberation at the receiver. Waves are taken as vertical unless
    `angle_dependent` is set, which needs shots on one evenly spaced, unaliased line over a nearly flat seabed.
    """

    name = "pz_sum"
    example = "pz_sum: {angle_dependent: true}"
    gather = RECEIVER
    edits_headers = True
    shows_autocorrelation = True

    method: Literal["wiener", "spectrum"] = param("wiener", "How the geophone is calibrated.")
    output: Literal["up", "down"] = param("up", "Which wavefield to keep.")
    angle_dependent: bool = param(False, "Allow for the angle of each plane wave, in the ghost and in the geophone.")
    max_degrees: float = param(60, "Angle in the water beyond which the geophone is raised no more.", ge=10, le=89)
    phase_degrees: float = param(0, "Phase advance given to the geophone before calibration.", ge=-360, le=360)
    filter_ms: Duration = scaled(400, "Length of the calibration filter, which is centred on zero.")
    white_noise_pct: float = param(0.01, "Stabilises the calibration.", ge=1e-6, le=100)
    start_ms: PerTrace | None = param(
        None, "Start of the design window; by default after the direct arrival, and later with offset."
    )
    end_ms: PerTrace | None = param(None, "End of the design window; by default that of the trace.")
    seabed_reflection: Annotated[Table, Tabular(axes=(), low=-0.9, high=0.9)] | None = param(
        None, "The seabed's reflection coefficient r, for the scalar (1 + r) / (1 - r)."
    )
    equalise_ms: Duration | None = param(None, "Instead, equalise the two sensors in a moving window this long.")
    water_depth_m: Annotated[Table, Tabular(axes=(), low=0.01, high=12_000)] | None = param(
        None, "Depth of the receiver; by default from its water depth or elevation header."
    )
    fit_depth: bool = param(True, "Correct that depth, by up to a tenth, from the ghost's delay in the data.")
    water_velocity: Speed = param(1500, "Velocity of the water in m/s.")
    sensor_header: ExistingHeader = param("trace_id", "The header that tells the sensors apart.")
    hydrophone: int = param(11, "Its value on the hydrophone.")
    geophone: int = param(12, "Its value on the vertical geophone. Traces with other values are dropped.")
    unpaired: Literal["kill", "hydrophone"] = param("kill", "What comes out where a sensor is missing or dead.")

    def headers_needed(self) -> tuple[str, ...]:
        needed = {
            "offset_m": not self.start_ms,
            "receiver_x_m": self.grouping() is RECEIVER,
            "source_x_m": self.angle_dependent,
        }
        return tuple(name for name, wanted in needed.items() if wanted)

    def grouping(self) -> Grouping:
        """By position, or by station number on field records that have no positions yet."""
        headers = self.context.state.headers
        return _NUMBERED if "receiver_point" in headers and "receiver_x_m" not in headers else RECEIVER

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.nmo or state.migrated:
            yield None, "this step needs receiver gathers as recorded, before moveout correction or stack"
        if not state.headers & set(_SHOT_HEADERS):
            yield None, "the data has neither shot numbers nor source positions to pair the sensors by"
        if self.water_depth_m is None and not state.headers & set(_DEPTH_HEADERS):
            yield "water_depth_m", "the data has no receiver depths, so this is needed"
        if self.seabed_reflection and self.equalise_ms:
            yield "equalise_ms", "give seabed_reflection or equalise_ms, not both"
        if "max_degrees" in self.model_fields_set and not self.angle_dependent:
            yield "max_degrees", "this has no effect without angle_dependent"
        if self.hydrophone == self.geophone:
            yield "geophone", "the two sensors need different values"
        longest = min(state.length_ms / 2, _MOST_TAPS * state.dt * 1e3)
        if not 2e3 * state.dt <= self.filter_ms <= longest:
            yield "filter_ms", f"the filter must be from {2e3 * state.dt:g} to {longest:g} ms long"

    def advance(self, state: State) -> State:
        return state.but(traces=max(state.traces // 2, 1)).with_headers("trace_id")

    def summary(self) -> str:
        return f"PZ summation, {self.output}going"

    def memory_bytes(self, task_bytes: int) -> int:
        return _WORKING_COPIES * task_bytes

    def apply(self, receiver: Gather, /) -> Gather:
        result, pressure, velocity = self._paired(receiver)
        paired = pressure.any(axis=1) & velocity.any(axis=1)
        samples = pressure * np.float32(self.unpaired == "hydrophone")
        if paired.any():
            rows, line = self._shot_line(result, np.flatnonzero(paired))
            samples[rows] = self._separated(result.take(rows).with_samples(pressure[rows]), velocity[rows], line)
        tally("shots without both sensors", int((~paired).sum()))
        return (
            result.with_samples(samples).without_zones().with_headers(trace_id=np.where(samples.any(axis=1), 1, DEAD))
        )

    def _paired(self, receiver: Gather) -> tuple[Gather, np.ndarray, np.ndarray]:
        """A trace of headers for each shot, and each sensor's samples, which are zero where it has none."""
        place = _SAME_PLACE * self.line_scale.wavelength
        steps = {name: place if name.endswith("_m") else _SAME_NUMBER for name in _SHOT_HEADERS if name in receiver}
        keys = np.column_stack([np.rint(receiver[name] / step) for name, step in steps.items()])
        _, firsts, shots = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        shots, live, sensors = shots.ravel(), receiver.live, []
        for sensor, value in (("geophone", self.geophone), ("hydrophone", self.hydrophone)):
            rows = np.flatnonzero((receiver[self.sensor_header] == value) & live)
            if len(np.unique(shots[rows])) < len(rows):
                raise InputError(f"a shot has two {sensor} traces: select one, or give each receiver its own position")
            if len(rows) < len(firsts):
                extent = f" on {len(firsts) - len(rows)} of {len(firsts)} shots" if len(rows) else ""
                warn(f"{self.grouping().describe(receiver)}: no live {sensor} ({self.sensor_header} {value}){extent}")
            sensors.append(np.zeros((len(firsts), receiver.ns), np.float32))
            sensors[-1][shots[rows]] = receiver.samples[rows]
            firsts[shots[rows]] = rows
        velocity, pressure = sensors
        return receiver.take(firsts), pressure, velocity

    def _shot_line(self, shots: Gather, rows: np.ndarray) -> tuple[np.ndarray, ShotLine | None]:
        """The rows in order along the line of shots, and that line if angles are to be used."""
        if not self.angle_dependent:
            return rows, None
        if len(rows) >= _FEWEST_SHOTS:
            points = np.column_stack([shots[name][rows] for name in _SHOT_HEADERS[1:] if name in shots])
            if found := ShotLine.through(points):
                order, line = found
                return rows[order], line
        warn(f"{self.grouping().describe(shots)}: the shots form no even line, so waves are taken as vertical")
        return rows, None

    def _separated(self, pressure: Gather, geophone: np.ndarray, line: ShotLine | None) -> np.ndarray:
        """((1 - r) H + (1 + r) G) / 2 for the upgoing wave, with G calibrated; G changes sign for the downgoing."""
        dt, hydrophone = pressure.dt, pressure.samples
        silent = muted(hydrophone) & muted(geophone)
        if self.phase_degrees:
            geophone = dual_sensor.rotated(geophone, self.phase_degrees)
        sound = self._sound_shots(pressure, geophone)
        line = line and line.take(sound)
        taps = self._calibration(pressure.take(sound), geophone[sound], line, silent[sound])
        if taps is None:
            warn(f"{self.grouping().describe(pressure)}: not summed, as the design window is empty: lower start_ms")
            return hydrophone * np.float32(self.unpaired == "hydrophone")
        geophone = dual_sensor.calibrated(dual_sensor.continued(geophone, len(taps)), taps)
        if line is not None:
            steepest = float(np.radians(self.max_degrees))
            geophone[sound] = without_obliquity(geophone[sound], dt, line, self.water_velocity, steepest)
        geophone = geophone[:, : pressure.ns]

        if self.equalise_ms:
            geophone = dual_sensor.equalised(geophone, hydrophone, round(self.equalise_ms / 1e3 / dt))
        r = (self.seabed_reflection or Table(0.0)).per_trace(pressure)[:, None]
        sign = 1 if self.output == "up" else -1
        return ((1 - r) * hydrophone + sign * (1 + r) * geophone) / 2 * ~silent

    def _sound_shots(self, pressure: Gather, geophone: np.ndarray) -> np.ndarray:
        """Those to design on and to filter by angle, which would spread one shot's noise over its neighbours."""
        length = round(_BURST_PERIODS * self.line_scale.period / pressure.dt)
        noisy = dual_sensor.noisy_shots(pressure.samples, geophone, length)
        noisy &= len(noisy) >= _FEWEST_SHOTS and noisy.mean() <= _MOST_NOISY
        tally("shots with a noisy sensor, summed as vertical", int(noisy.sum()))
        return ~noisy

    def _calibration(
        self, pressure: Gather, geophone: np.ndarray, line: ShotLine | None, silent: np.ndarray
    ) -> np.ndarray | None:
        """The filter for the geophone; None if the design window is empty."""
        depth, times, taper = self._depth(pressure), pressure.times * 1e3, _TAPER * self.line_scale.period_ms
        start, end = self._window(pressure, depth, line is not None)
        weights = cosine_ramp(times, start, start + taper) * cosine_ramp(times, end, end - taper) * ~silent
        if not weights.any():
            return None
        # The first arrivals are so strong that the tails of filters would carry them into the window.
        needed = start - 2e3 * depth / self.water_velocity - self.filter_ms / 4
        late = cosine_ramp(times, needed - 2 * taper, needed)
        sensors = pressure.samples * late, geophone * late
        with_ghosts = partial(dual_sensor.with_ghosts, sensors, pressure.dt, line, self.water_velocity)
        ghosted = with_ghosts(2 * depth / self.water_velocity)
        weights = dual_sensor.design_weights(ghosted, weights, round(self.filter_ms / 1e3 / pressure.dt))
        if self.fit_depth:
            ghosted = self._at_true_depth(pressure, depth, ghosted, with_ghosts, weights)
        target, source = ghosted.crossed
        calibration = dual_sensor.wiener_calibration if self.method == "wiener" else dual_sensor.spectral_calibration
        taps = calibration(target, source, weights, self._half, self.white_noise_pct / 100)
        self._check_match(
            pressure, dual_sensor.agreement(target * weights, dual_sensor.calibrated(source, taps) * weights)
        )
        return taps

    @property
    def _half(self) -> int:
        return round(self.filter_ms / 2e3 / self.context.state.dt)

    def _at_true_depth(
        self,
        pressure: Gather,
        stated: float,
        ghosted: Ghosted,
        with_ghosts: Callable[[float], Ghosted],
        weights: np.ndarray,
    ) -> Ghosted:
        """The error in the delay is measured as if waves were vertical, so the correction is repeated."""
        dt, period = pressure.dt, self.line_scale.period
        delay = 2 * stated / self.water_velocity
        reach = min(_DEPTH_DOUBT * delay + _TIDE * period, delay / 2)
        for _ in range(_DEPTH_PASSES):
            lag, remaining = dual_sensor.delay_error(ghosted, weights, reach / dt, self._half)
            if remaining > _WORTH_CORRECTING:
                break
            delay, reach = delay + lag * dt, min(reach, _REFINING_PERIODS * period)
            ghosted = with_ghosts(delay)
        depth = delay * self.water_velocity / 2
        tally("receivers whose depth was corrected from the ghost", not np.isclose(depth, stated))
        if abs(depth / stated - 1) > _DEPTH_DOUBT / 2:
            warn(f"{self.grouping().describe(pressure)}: the ghost puts it {depth:.3g} m deep, not {stated:.3g} m")
        return ghosted

    def _check_match(self, pressure: Gather, match: complex) -> None:
        degrees, where = np.degrees(np.angle(match)), self.grouping().describe(pressure)
        if self.method == "spectrum" and match.real < _MATCHED_SPECTRUM:
            turned = f", or phase_degrees: {degrees + self.phase_degrees:.0f}" * (abs(match) >= _MATCHED_SPECTRUM)
            warn(
                f"{where}: method spectrum cannot match the geophone (correlation {match.real:.2f}): use wiener{turned}"
            )
        elif match.real < _MATCHED_AT_ALL:
            warn(f"{where}: the sensors correlate at only {match.real:.2f}: check the depth and the design window")

    def _depth(self, traces: Gather) -> float:
        if self.water_depth_m:
            return float(np.median(self.water_depth_m.per_trace(traces)))
        for name in _DEPTH_HEADERS:
            if name in traces and (depth := abs(float(np.median(traces[name])))):
                return depth
        raise InputError("the receiver's depth is zero in the headers: give water_depth_m")

    def _window(self, traces: Gather, depth: float, angles: bool) -> tuple[np.ndarray, np.ndarray]:
        """The design window's start and end in ms, as columns."""
        if self.start_ms:
            start = self.start_ms.per_trace(traces)
        else:
            path = np.hypot(traces.offsets * (_PATH_WITH_ANGLES if angles else _PATH_WITHOUT_ANGLES), depth) + 2 * depth
            start = path / self.water_velocity * 1e3 + _AFTER_DIRECT * self.line_scale.period_ms
        last = traces.times[-1] * 1e3 - self.filter_ms / 2
        return start[:, None], np.minimum((self.end_ms or Table(np.inf)).per_trace(traces), last)[:, None]
