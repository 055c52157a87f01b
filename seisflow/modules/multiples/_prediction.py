"""What `srme` and `mwd` share: the mutes, the gain, and what becomes of a model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from seisflow.core.gather import Gather
from seisflow.core.grouping import RECEIVER, SHOT, GatherIndex, Grouping
from seisflow.core.headers import positions
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Scope, Speed, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.multiples.arrival_windows import Arrivals, Mute
from seisflow.kernels.multiples.damped_spectra import DampedBand, signal_limit
from seisflow.kernels.multiples.matching import Matching
from seisflow.kernels.multiples.stations import usual_step
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.multiples import _section
from seisflow.modules.multiples._nodes import FEWEST_SHOTS, NodeField
from seisflow.modules.multiples._run import Run, StreamerRun
from seisflow.modules.multiples._streamer import Layout, cut_runs, measure_layout
from seisflow.modules.multiples._subtraction import SECTION_WINDOW_TRACES, matched, usual_global_filter
from seisflow.modules.signal.undo import Recomputable
from seisflow.modules.state import State

MULTIPLE_MODEL = "multiple model"

_TAPER_SHARE = 0.4  # of the aperture
_SPECTRUM_TRACES = 200  # from which the top of the band is found

# A task's memory, as measured. A trace's spectrum is about as large as its samples.
_WORKING_BYTES = 1e8  # the matrices of one frequency, and one gather's filters
_NODE_COPIES, _NODE_BYTES = 100, 300_000_000  # of the gather, on a finer grid; and the blocks of pairs and legs
_SECTION_BYTES_A_SAMPLE = 6
_RUN_COPIES = 4.5  # of a run's own shots: the traces, the model, the result, and the spectra of those two
_AHEAD_SHOTS = 40  # those in the aperture before a run
_BEHIND_SHOTS_A_CHANNEL = 0.3  # those after it: one for every two groups, of which about half is needed


def _gains_in_force(value: Any, info: ValidationInfo) -> tuple[str, ...]:
    scope = Scope.of(info)
    in_force = [label for label in scope.modules if label not in scope.used_before]
    if value is None:
        value = [label for label in in_force if scope.modules[label] == "gain"]
    labels = tuple(scope.use(str(label), "gain") for label in (value if isinstance(value, list | tuple) else [value]))
    if gone := set(labels).difference(in_force):
        raise ValueError(f"the data does not carry '{min(gone)}' here: it has been undone, or is in a branch")
    scope.consults += labels
    return tuple(dict.fromkeys(labels))


Gains = Annotated[tuple[str, ...], BeforeValidator(_gains_in_force, json_schema_input_type=str | list[str] | None)]


class Prediction(RunModule):
    """A step that predicts surface multiples, for streamer shots, a single channel or node gathers."""

    makes = MULTIPLE_MODEL
    makes_layer = True
    reads_headers = ("offset_m", "wbt_ms")
    shows_autocorrelation = True
    wavefields: ClassVar[int] = 1  # copies of a run's spectra that are held at once

    aperture_m: float | None = None
    aperture_taper_m: float | None = param(
        None,
        "Width of the taper at the aperture's edge. By default all of it for streamer SRME, and else 40%.",
        ge=0,
        le=50_000,
    )
    high_hz: float | None = param(
        None, "Highest frequency predicted. By default where the signal ends, at most 0.8 of Nyquist.", ge=1, le=1e6
    )
    spreading: Literal["point", "line"] = param(
        "point", "The kind of source: point for field data, line for 2D modelling."
    )
    gain: Gains = param(
        None,
        "Ids of the scaling steps to take off for the prediction and put back on the model. By default every gain step"
        " that has not been undone; [] for none.",
    )
    mute_ms: Annotated[Table, Tabular(axes=(), low=0, high=1e6)] | None = param(
        None,
        "Earlier samples predict nothing; a table by offset_m and wbt_ms. By default streamer data is left out from the"
        " direct wave to the seabed reflection, and node data is used whole. The output is not muted.",
    )
    mute_velocity: Speed = param(
        4000, "The model is muted above the first seabed multiple and its head wave, which has this velocity."
    )
    shift_ms: float = param(0, "Delays the model before any matching; negative advances it.", ge=-1000, le=1000)
    spacing_m: float | None = param(
        None,
        "Nodes: interval of the bounce points. By default the shots', divided as the band needs.",
        ge=0.01,
        le=1000,
    )
    water_velocity: Speed = param(1500, "Speed of sound in the water.")
    group_interval_m: float | None = param(
        None,
        "Streamer data: spacing of the bounce points. By default the groups', or for one channel what the band needs.",
        ge=0.01,
        le=1000,
    )
    task_shots: int = param(
        64, "Streamer data: shots in a task. Fewer make more tasks for a cluster, and more work in all.", ge=4, le=256
    )
    shot_interval_m: float | None = param(
        None,
        "Streamer data: distance sailed for each shot number, negative if the numbers fall. By default the coordinates"
        " place the shots.",
        ge=-1000,
        le=1000,
    )

    @property
    def on_nodes(self) -> bool:
        raise NotImplementedError

    def line_model(self, run: Run) -> np.ndarray:
        """For a streamer or a single channel, in the data's units."""
        raise NotImplementedError

    def streamer_reach(self, line: Line, layout: Layout) -> tuple[int, int]:
        """The stations ahead of a source and behind it at which its multiples may bounce."""
        raise NotImplementedError

    def node_model(self, node: Gather, field: NodeField) -> np.ndarray:
        """Spectra, one for each of the node's shots."""
        raise NotImplementedError

    def pieces(self, line: Line) -> list[Piece]:
        if self.on_nodes:
            return runs_of_gathers(line.gathers(RECEIVER), 1, 0, 0)
        index = line.gathers(SHOT)
        if len(index) == line.count and not _stays_put(line):
            return self._section_pieces(line, index)
        layout = measure_layout(line, index, self.shot_interval_m, self.group_interval_m)
        return cut_runs(line, index, layout, *self.streamer_reach(line, layout), self.task_shots)

    def _section_pieces(self, line: Line, index: GatherIndex) -> list[Piece]:
        for name in sorted(self.model_fields_set & {"task_shots", "max_shots"}):
            warn(f"{name} has no effect on a single channel")
        headers, wavelength = line.columns("offset_m", "wbt_ms"), self.line_scale.wavelength
        offset, seabed = (float(np.median(np.abs(headers[name]))) for name in ("offset_m", "wbt_ms"))
        metres = _section.section_places(line, index, self.shot_interval_m)
        aperture = self.aperture_m or _section.section_aperture(seabed * self.water_velocity / 2e3, wavelength)
        spacing = self.group_interval_m or _section.section_spacing(
            aperture, usual_step(np.sort(metres)), offset, wavelength
        )
        return _section.cut_section(index, metres, spacing, offset, aperture, self.context.state.ns)

    def shift(self, band: DampedBand) -> np.ndarray:
        """The spectrum of `shift_ms`."""
        return np.exp(-1j * band.omega * self.shift_ms / 1e3).astype(np.complex64)

    def grouping(self) -> Grouping:
        return RECEIVER if self.on_nodes else SHOT

    def headers_needed(self) -> tuple[str, ...]:
        return (*self.reads_headers, "source_x_m", "receiver_x_m") if self.on_nodes else self.reads_headers

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated or state.nmo:
            done = "stacked" if state.stacked else "migrated" if state.migrated else "NMO-corrected"
            yield None, f"{self.name} needs traces as they were recorded, and these are {done}: move it earlier"
        elif state.facts.get("signal") == "envelope":
            yield None, f"{self.name} needs the waveform, and these traces are its envelope"
        elif self.on_nodes:
            yield from self.given_in_vain({"group_interval_m", "shot_interval_m", "task_shots"}, "on node data")
        elif self.shot_interval_m is None and "source_x_m" not in state.headers:
            yield "shot_interval_m", "needed, because the data has no coordinates"
        elif self.shot_interval_m == 0:
            yield "shot_interval_m", "cannot be zero"
        if not self.on_nodes:
            yield from self.given_in_vain({"spacing_m"}, "on streamer data")
        if self.high_hz is not None and self.high_hz > state.nyquist_hz:
            yield "high_hz", f"{self.high_hz:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        if self.mute_velocity <= self.water_velocity:
            yield "mute_velocity", "must be above water_velocity"
        if self.aperture_taper_m is not None and self.aperture_taper_m > (self.aperture_m or np.inf):
            yield "aperture_taper_m", "cannot be wider than aperture_m"

    def memory_bytes(self, task_bytes: int) -> int:
        if self.on_nodes:
            return _NODE_COPIES * task_bytes + _NODE_BYTES
        if (state := self.context.state).traces == state.gathers.get("shot"):
            return int(_section.RUN_SAMPLES * _SECTION_BYTES_A_SAMPLE * (1 + self.wavefields) + _WORKING_BYTES)
        shot_bytes = task_bytes / self.task_shots
        overlap_shots = _AHEAD_SHOTS + _BEHIND_SHOTS_A_CHANNEL * shot_bytes / (4 * state.ns)
        return int(_RUN_COPIES * task_bytes + self.wavefields * overlap_shots * shot_bytes + _WORKING_BYTES)

    def aperture_weights(self, distances: np.ndarray, aperture: float, share: float = _TAPER_SHARE) -> np.ndarray:
        """`share` of the aperture is tapered, unless the flow says how much."""
        taper = share * aperture if self.aperture_taper_m is None else min(self.aperture_taper_m, aperture)
        return cosine_ramp(distances, aperture + self.line_scale.factor, aperture - taper)

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        own = traces.take(piece.core)
        # The result is allocated after the prediction, whose memory it can then take over.
        models = self._models(traces, piece) if own.live.any() and self._holds_multiples(own) else ()
        result, start = np.zeros(own.samples.shape, np.float32), 0
        for gather, model in models:
            result[start : start + len(gather)] = self._finished(gather, model)
            start += len(gather)
        if self.context.wanted:
            return own.with_layer(self.context.label, result)
        return own.with_samples(np.subtract(own.samples, result, out=result))

    def _holds_multiples(self, traces: Gather) -> bool:
        """Whether the record is long enough. A profiler's in deep water is not."""
        return bool(self.above_first_multiple(traces).spares(traces.times[-1]).any())

    def _models(self, traces: Gather, piece: Piece) -> Iterator[tuple[Gather, np.ndarray]]:
        """Each of the piece's own gathers, and its model."""
        own = traces.take(piece.core)
        live = np.flatnonzero(own.live)
        high_hz = self.high_hz or signal_limit(own.samples[live[:: len(live) // _SPECTRUM_TRACES + 1]], own.dt)
        band = DampedBand(own.ns, own.dt, high_hz, self.spreading == "point", self.line_scale.period)
        if self.on_nodes:
            return ((node, self._node_model(node, band)) for node in RECEIVER.split(own))
        kind = _section.SectionRun if isinstance(piece.detail, _section.SectionDetail) else StreamerRun
        run = kind(traces, piece, band, self.water_velocity)
        model = self.line_model(run)
        return ((gather, run.recorded(model, number)) for number, gather in enumerate(run.own))

    def _node_model(self, node: Gather, band: DampedBand) -> np.ndarray:
        model, live = np.zeros_like(node.samples), node.take(node.live)
        if len(np.unique(positions(live.headers, "source"))) < FEWEST_SHOTS:
            tally("nodes left alone for too few shots", 1)
        else:
            field = NodeField.of(live, self.prepared(live), band, self.water_velocity, self.spacing_m)
            model[node.live] = field.band.traces(self.node_model(live, field) * self.shift(band))
        return model

    def _finished(self, gather: Gather, model: np.ndarray) -> np.ndarray:
        """Muted and with the data's gain; and matched to the data, unless a later step will do that."""
        model = self.above_first_multiple(gather).applied(model * self.gain_scalars(gather), gather.dt)
        return model if self.context.wanted else matched(gather, model[None], self.matching(gather))

    def matching(self, gather: Gather) -> Matching:
        how = Matching.usual(self.line_scale.period)
        if not self.on_nodes and np.ptp(gather["shot"]):
            how = replace(how, window_traces=SECTION_WINDOW_TRACES)
        return replace(how, global_filter=usual_global_filter(gather, how.period, self.on_nodes))

    def gain_scalars(self, gather: Gather) -> np.ndarray:
        scalars = np.ones((), np.float32)
        for label in self.gain:
            step = self.context.steps[label]
            scalars = scalars * (
                step.scalars_applied(gather) if isinstance(step, Recomputable) else gather.layers[label]
            )
        return scalars

    def prepared(self, gather: Gather) -> np.ndarray:
        """The samples from which multiples are predicted."""
        scalars = self.gain_scalars(gather)
        samples = gather.samples * (1 / np.where(scalars == 0, np.float32(np.inf), scalars))
        if self.mute_ms is not None:
            ends = np.broadcast_to(self.mute_ms.per_trace(gather) / 1e3, len(gather))
            return Mute.before(ends, self.line_scale.period).applied(samples, gather.dt)
        return samples if self.on_nodes else self.arrivals(gather).direct_wave().applied(samples, gather.dt)

    def arrivals(self, gather: Gather) -> Arrivals:
        return Arrivals(gather.offsets / self.water_velocity, gather["wbt_ms"] / 1e3, self.line_scale.period)

    def above_first_multiple(self, gather: Gather) -> Mute:
        """Whatever comes before the earliest surface multiple."""
        arrivals = self.arrivals(gather)
        # A node's has three legs, none shorter than the shallowest water of the gather.
        vertical = 3 / 2 * arrivals.vertical.min(keepdims=True) if self.on_nodes else 2 * arrivals.vertical
        return arrivals.above_multiple(vertical, self.water_velocity / self.mute_velocity)


def _stays_put(line: Line) -> bool:
    """Whether one receiver hears many shots from one place, as a node does."""
    headers = line.columns("receiver_x_m", "receiver_y_m")
    receivers = positions(headers, "receiver") if "receiver_x_m" in headers else np.zeros(1)
    return line.count > 1 and bool(receivers.any()) and not np.diff(receivers).any()
