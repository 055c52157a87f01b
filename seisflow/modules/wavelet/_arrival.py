"""The wavelet as the seabed reflection or the direct wave shows it, and the time that it is given."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Speed, param
from seisflow.core.scale import scaled
from seisflow.core.wavelet import Wavelet
from seisflow.kernels.wavelet import arrivals
from seisflow.kernels.wavelet.arrivals import Alignment, Bounces
from seisflow.modules.line import Line
from seisflow.modules.wavelet._earlier import Shaping
from seisflow.modules.wavelet._shaping import blocks, nearest_traces, stated_depths

# In periods.
_LEAD = 6  # of a window, ahead of the expected arrival
_BEFORE = 3  # of the wavelet, ahead of its peak
_CLEAR = 2  # between one arrival's window and the next arrival
_DEEPER = 120  # of record under the seabed, whose spectrum tells beds from bubbles
_SHORTEST = 1.5  # of the wavelet, after its peak
_WHOLE_LEAD, _WHOLE = 0.5, 1.5  # the start, ahead of the arrival, and the length of what must be unmuted
_DATUM_STATIC = 1 / 16  # an earlier static of more than this has set the datum
_USUAL_DEPTH = 1 / 8  # of a wavelength, for a tow depth that is not known

_MOST_GATHERS, _TRACES_A_GATHER = 400, 4
_FEWEST_TRACES = 3
_ENOUGH_TRACES = 60  # to average out the beds under the seabed
_LONGEST_GROUP = 0.25  # of a wavelength: a longer hydrophone group blunts a wave that runs along it
_NEAR_DEGREES = 8  # beyond the usual angle of the nearest traces, over which the ghosts hardly change
_WIDEST_DEGREES = 30  # a sandy seabed turns critical at about 55, and rock at 25
_LEAST_LIKENESS = 0.7
_ZERO_PHASE_DEGREES = 30  # a check passes within this


@dataclass(frozen=True, eq=False)
class Arrival:
    """`spectrum` is on the design frequencies. Its time zero is where the filter will put the event."""

    spectrum: np.ndarray
    seabed_shift_ms: float  # from wbt_ms to the seabed's time after the filter
    findings: dict[str, str]


class _Windows(NamedTuple):
    """A row for each live trace. Times are in samples."""

    numbers: np.ndarray
    direct: np.ndarray  # offset over the speed of sound; zero after NMO
    vertical: np.ndarray  # the seabed's two-way time
    firsts: np.ndarray
    samples: np.ndarray
    multiple_firsts: np.ndarray
    multiples: np.ndarray
    deeper: np.ndarray  # power spectra of the record under the seabed, and of its noise

    def take(self, rows: np.ndarray) -> "_Windows":
        return _Windows(*(column[rows] for column in self))


class FromArrival(Shaping):
    """The part of `designature` that needs no signature."""

    estimate: Literal["seabed", "direct"] | None = param(
        None, "In place of a signature: stack the seabed reflection, or the direct wave, of the nearest traces."
    )
    wavelet_ms: float = scaled(400, "Length of the estimated wavelet, which should hold its bubbles.", gt=0, le=2000)
    timing: Literal["multiple", "onset", "peak"] | None = param(
        None, "What times the seabed's wavelet; by default its multiple, or failing that its onset."
    )
    check_only: bool = param(False, "Report the seabed's phase and polarity, and leave the traces alone.")
    cable_depth_m: float | None = param(None, "Adds the cable's ghost to the signature.", gt=0, le=100)
    source_depth_m: float | None = param(None, "Adds the source's ghost, for a signature without one.", gt=0, le=100)
    water_velocity: Speed = param(1500, "Speed of sound in the water.")

    @property
    def _period(self) -> float:
        """In samples."""
        return self.line_scale.period / self.context.state.dt

    @property
    def _flattened(self) -> bool:
        return self.context.state.stacked or self.context.state.nmo

    def tow_depths(self, line: Line) -> tuple[float, float]:
        """As given, or else from the headers; zero where unknown."""
        source, cable = stated_depths(line, self.context.state)
        return self.source_depth_m or source, self.cable_depth_m or cable

    def arrival(self, line: Line) -> Arrival:
        windows = self._near_windows(line)
        after = self._length(windows)
        expected = self._expected(windows.direct, windows.vertical) - windows.firsts
        alignment = arrivals.align(windows.samples, expected, self._period)
        good = alignment.strengths > 0
        if alignment.likeness < _LEAST_LIKENESS:
            warn(f"the traces agree poorly on the wavelet, at {alignment.likeness:.2f}: check wbt_ms and the noise")
        spectrum, dt = self._stacked(windows, alignment, after), self.context.state.dt
        findings = {"Traces stacked": f"{good.sum()}, which correlate with their mean at {alignment.likeness:.2f}"}
        windows, peaks = windows.take(good), (alignment.places + windows.firsts)[good]
        if self.estimate == "direct":
            return Arrival(self._notional(line, spectrum, windows, peaks), 0.0, findings)

        if good.sum() < _ENOUGH_TRACES and not self.check_only:
            warn(
                f"only {good.sum()} traces are stacked, so beds under the seabed will be taken for part of the wavelet"
            )
        findings |= self._phase_findings(spectrum)
        deeper, noise = np.median(windows.deeper, axis=0).astype(float)
        spectrum = arrivals.without_beds(spectrum, deeper, noise, self._period, after)
        delay, findings["Time"] = self._delay(line, spectrum, alignment, windows, peaks)
        vertical = np.sqrt(np.maximum((peaks - delay) ** 2 - windows.direct**2, 0))
        shift_ms = float(np.median(vertical - windows.vertical)) * dt * 1e3
        return Arrival(spectrum * np.exp(-2j * np.pi * self.frequencies * delay * dt), shift_ms, findings)

    def _stacked(self, windows: _Windows, alignment: Alignment, after: float) -> np.ndarray:
        """On the design frequencies. It is cut wider than it was stacked, so that it is not tapered twice."""
        before, dt = _BEFORE * self._period, self.context.state.dt
        stacked = arrivals.stack(windows.samples, alignment, before, after)
        return Wavelet.of(stacked, dt, 2 * before * dt, 1.5 * after * dt).spectrum(self.frequencies)

    def _expected(self, direct: np.ndarray, vertical: np.ndarray) -> np.ndarray:
        return direct if self.estimate == "direct" else np.hypot(direct, vertical)

    def _near_windows(self, line: Line) -> _Windows:
        traces = nearest_traces(line, self.context.state, 0, _TRACES_A_GATHER, _MOST_GATHERS)
        tasks = blocks(traces, self.context.state.ns)
        if not len(traces):
            raise InputError("every trace is dead")
        windows = _Windows(*map(np.concatenate, zip(*line.map(self._cut, tasks, tasks), strict=True)))
        if len(windows.numbers) < _FEWEST_TRACES:
            raise InputError(
                f"only {len(windows.numbers)} live traces record the {self.estimate} arrival, too few to stack"
            )
        degrees = np.degrees(np.arctan2(windows.direct, windows.vertical))
        nearest = np.quantile(degrees, 0.5 / _TRACES_A_GATHER)
        if self.estimate == "seabed" and nearest > _WIDEST_DEGREES:
            warn(
                f"the nearest traces meet the seabed at {nearest:.0f} degrees, where its phase and the ghosts are not"
                " those of deeper reflections: use a signature, or design in deeper water"
            )
        return windows.take(degrees <= nearest + _NEAR_DEGREES)

    def _cut(self, traces: Gather, numbers: np.ndarray) -> _Windows:
        vertical = traces["wbt_ms"] / 1e3 / traces.dt
        direct = 0 * vertical if self._flattened else traces.offsets / self.water_velocity / traces.dt
        expected, lead = self._expected(direct, vertical), round(_LEAD * self._period)
        firsts, seconds = (np.rint(times).astype(int) - lead for times in (expected, np.hypot(direct, 2 * vertical)))
        # A mute or a recording delay that cuts into the pulse would be taken for its shape.
        ahead = min(round(_WHOLE_LEAD * self._period), int(np.rint(expected).min(initial=lead)))
        unmuted = arrivals.cut(traces.unmuted, firsts + lead - ahead - traces.first, round(_WHOLE * self._period))

        length = 2 * lead + round(self.wavelet_ms / 1e3 / traces.dt)
        below = min(round(_DEEPER * self._period), self.context.state.ns)
        record, multiples = (
            arrivals.cut(traces.samples, starts - traces.first, count).astype(float)
            for starts, count in ((firsts, max(length, lead + below)), (seconds, 2 * lead))
        )
        deeper = arrivals.deeper_power(record, expected - firsts, self._period, 2 * (len(self.frequencies) - 1))
        windows = _Windows(numbers, direct, vertical, firsts, record[:, :length], seconds, multiples, deeper)
        return windows.take(np.flatnonzero(unmuted.all(axis=1)))

    def _length(self, windows: _Windows) -> float:
        """Of the wavelet after its peak, in samples. It must end before the next strong arrival."""
        seabed, multiple = (np.hypot(windows.direct, bounces * windows.vertical) for bounces in (1, 2))
        between, following = (
            (multiple - seabed, "its multiple")
            if self.estimate == "seabed"
            else (seabed - windows.direct, "the seabed")
        )
        room, ms = float(np.quantile(between, 0.25)) - _CLEAR * self._period, self.context.state.dt * 1e3
        if (
            self.estimate == "seabed"
            and not self._flattened
            and np.median(seabed - windows.direct) < _BEFORE * self._period
        ):
            warn("the direct wave overlaps the seabed reflection, and will be part of the wavelet")
        if room < _SHORTEST * self._period:
            if self.estimate == "direct":
                raise InputError("the water is too shallow: the seabed reflection overlaps the direct wave")
            room = _SHORTEST * self._period
        if room < self.wavelet_ms / ms:
            say = warn if room < self.wavelet_ms / ms / 2 and not self.check_only else notice
            say(f"the wavelet is cut to {room * ms:.3g} ms by {following}; any later bubble stays in the data")
        return min(room, self.wavelet_ms / ms)

    def _notional(self, line: Line, spectrum: np.ndarray, windows: _Windows, peaks: np.ndarray) -> np.ndarray:
        """The source without ghosts, timed by the offsets. With no depths the mirror is a derivative all the same."""
        offsets = line.columns("offset_m")["offset_m"][windows.numbers]
        if (spacing := np.median(np.abs(np.diff(offsets)))) > _LONGEST_GROUP * self.line_scale.wavelength:
            warn(f"if the hydrophone groups are {spacing:.3g} m long, they distort the direct wave: prefer the seabed")
        dt, guess = self.context.state.dt, _USUAL_DEPTH * self.line_scale.wavelength
        source, cable = ((depth or guess) / self.water_velocity / dt for depth in self.tow_depths(line))
        direct, mirrored = np.hypot(np.median(windows.direct), [cable - source, cable + source])
        late = np.median(peaks - np.hypot(windows.direct, cable - source))
        cycles = self.frequencies * dt
        return spectrum * np.exp(-2j * np.pi * cycles * late) / arrivals.mirror_response(cycles, direct, mirrored)

    def _phase_findings(self, spectrum: np.ndarray) -> dict[str, str]:
        degrees, likeness = arrivals.phase_degrees(spectrum), arrivals.onset(spectrum, self._period)[1]
        if not (self.check_only or self.context.state.band_hz):
            polarity = "positive" if likeness > 0 else "negative"
            return {"Seabed as recorded": f"starts {polarity}; correlates with minimum phase at {abs(likeness):.2f}"}
        if self.check_only and abs(degrees) > 180 - _ZERO_PHASE_DEGREES:
            warn(f"the seabed's phase is {degrees:+.0f} degrees: an increase in impedance is a negative number")
        elif self.check_only and abs(degrees) > _ZERO_PHASE_DEGREES:
            warn(f"the seabed's phase is {degrees:+.0f} degrees, so the data is not zero phase")
        polarity = "positive" if abs(degrees) < 90 else "negative"
        return {"Seabed's phase": f"{degrees:+.0f} degrees", "Polarity": f"an increase in impedance is {polarity}"}

    def _delay(
        self, line: Line, spectrum: np.ndarray, alignment: Alignment, windows: _Windows, peaks: np.ndarray
    ) -> tuple[float, str]:
        """How many samples the envelope's peak is later than the event should be, and what says so."""
        ms, shaped = self.context.state.dt * 1e3, self.check_only or self.context.state.band_hz is not None
        if self.timing in (None, "multiple") and not self._flattened:
            bounces = Bounces(peaks, windows.direct, self._dips(line, windows))
            delay = arrivals.delay_from_multiple(
                windows.multiples, windows.multiple_firsts, bounces, alignment.pilot, self._period
            )
            if delay is not None:
                return delay, f"by the seabed's multiple, its peak was {delay * ms:+.3g} ms from the time at sea level"
            if self.timing:
                raise InputError("the seabed's multiple does not stand out: use timing: onset")
        if self.timing == "peak" or (self.timing is None and (shaped or self._flattened)):
            return 0.0, "that of the envelope's peak"
        source, cable = self.tow_depths(line)
        statics = line.columns("static_ms").get("static_ms", np.zeros(1))
        tow_ms = (source + cable) / self.water_velocity * 1e3
        if abs(np.median(statics)) > _DATUM_STATIC * self.line_scale.period_ms:
            notice("events are put at the wavelet's onset, and the earlier static is taken to have set the datum")
            tow_ms = 0
        elif not (source and cable):
            warn("events are put at the wavelet's onset, and need a static for any tow depth that is not given")
        delay = -arrivals.onset(spectrum, self._period)[0] - tow_ms / ms
        return delay, f"the wavelet's onset, plus {tow_ms:.3g} ms for the tow depths"

    def _dips(self, line: Line, windows: _Windows) -> np.ndarray:
        """The seabed's along the line, in radians; zero where there are no positions to measure it by."""
        columns = line.columns(*(f"{end}_{axis}_m" for end in ("source", "receiver") for axis in "xy"))
        near = {name: values[windows.numbers] for name, values in columns.items()}
        ends = [positions(near, end) for end in ("source", "receiver") if f"{end}_x_m" in near]
        if not ends:
            return np.zeros(len(windows.numbers))
        depths = windows.vertical * self.context.state.dt * self.water_velocity / 2
        return arrivals.seabed_dips(np.mean(ends, axis=0), depths, len(np.unique(ends[0])))
