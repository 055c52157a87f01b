"""What `srme` and `mwd` share: the mutes, the gain, and what becomes of a model."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from seisflow.core.gather import Gather
from seisflow.core.grouping import RECEIVER, SHOT, Grouping
from seisflow.core.notices import tally
from seisflow.core.parameters import Scope, Speed, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.multiples.matching import Matching, matched_multiples
from seisflow.kernels.multiples.surface_sampling import Band, signal_limit
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.geometry._bins import positions
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.multiples._nodes import FEWEST_SHOTS, NodeField
from seisflow.modules.multiples._streamer import Layout, Run, measure_layout
from seisflow.modules.signal.undo import Recomputable
from seisflow.modules.state import State

MULTIPLE_MODEL = "multiple model"
LEAD_S = 0.05  # a zero-phase wavelet begins about this long before its event
MUTE_TAPER_S = 0.03
STREAMER_APERTURE_M = 500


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


def usual_global_filter(gather: Gather) -> float:
    """In seconds. A filter that reached back a whole water-bottom time would match a multiple to its primary."""
    seabed = gather["wbt_ms"].min() / 1e3 if "wbt_ms" in gather else np.inf
    return float(np.clip(0.8 * seabed, 2 * gather.dt, Matching().global_filter))


class Prediction(RunModule):
    """A step that predicts surface multiples, for streamer shots or for node gathers."""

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
        None, "Nodes: interval of the bounce points. By default the shots', divided as the band needs.", ge=1, le=1000
    )
    water_velocity: Speed = param(1500, "Speed of sound in the water.")
    group_interval_m: float | None = param(
        None, "Streamer data: spacing of the bounce points and of the new shots. By default measured.", ge=0.1, le=1000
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

    def streamer_models(self, run: Run) -> Iterable[np.ndarray]:
        """One for each of the run's own shots."""
        raise NotImplementedError

    def streamer_pieces(self, line: Line) -> list[Piece]:
        raise NotImplementedError

    def node_model(self, node: Gather, field: NodeField) -> np.ndarray:
        """Spectra, one for each of the node's shots."""
        raise NotImplementedError

    def pieces(self, line: Line) -> list[Piece]:
        return runs_of_gathers(line.gathers(RECEIVER), 1, 0, 0) if self.on_nodes else self.streamer_pieces(line)

    def shift(self, band: Band) -> np.ndarray:
        return np.exp(-1j * band.omega * self.shift_ms / 1e3).astype(np.complex64)

    def _node_models(self, nodes: list[Gather], band: Band) -> Iterable[np.ndarray]:
        for node in nodes:
            if len(np.unique(positions(node.headers, "source")[node.live])) < FEWEST_SHOTS:
                tally("nodes left alone for too few shots", 1)
                yield np.zeros_like(node.samples)
            else:
                field = NodeField.of(node, self.prepared(node), band, self.water_velocity, self.spacing_m)
                yield field.band.traces(self.node_model(node, field) * self.shift(band))

    def grouping(self) -> Grouping:
        return RECEIVER if self.on_nodes else SHOT

    def headers_needed(self) -> tuple[str, ...]:
        return (*self.reads_headers, "source_x_m", "receiver_x_m") if self.on_nodes else self.reads_headers

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated or state.nmo:
            done = "stacked" if state.stacked else "migrated" if state.migrated else "NMO-corrected"
            yield None, f"{self.name} needs traces as they were recorded, and these are {done}: move it earlier"
        elif self.on_nodes:
            yield from self.given_in_vain("node data", "group_interval_m", "shot_interval_m", "task_shots")
        elif self.shot_interval_m is None and not {"source_x_m", "receiver_x_m"} <= state.headers:
            yield "shot_interval_m", "needed, because the data has no coordinates"
        elif self.shot_interval_m == 0:
            yield "shot_interval_m", "cannot be zero"
        if not self.on_nodes:
            yield from self.given_in_vain("streamer data", "spacing_m")
        if self.high_hz is not None and self.high_hz > state.nyquist_hz:
            yield "high_hz", f"{self.high_hz:g} Hz is above Nyquist, which is {state.nyquist_hz:g} Hz here"
        if self.mute_velocity <= self.water_velocity:
            yield "mute_velocity", "must be above water_velocity"
        if self.aperture_taper_m is not None and self.aperture_taper_m > (self.aperture_m or np.inf):
            yield "aperture_taper_m", "cannot be wider than aperture_m"

    def given_in_vain(self, case: str, *names: str) -> Iterator[Objection]:
        for name in names:
            if name in self.model_fields_set:
                yield name, f"has no effect on {case}"

    def memory_bytes(self, task_bytes: int) -> int:
        if self.on_nodes:
            return 100 * task_bytes + 300_000_000
        # A run holds its traces, their model, and the spectra of a triangle of shots as long as the cable.
        shot_bytes, channels = task_bytes / self.task_shots, task_bytes / self.task_shots / (4 * self.context.state.ns)
        return int(4.5 * task_bytes + self.wavefields * (40 + 0.3 * channels) * shot_bytes + 1e8)

    def layout(self, line: Line) -> Layout:
        return measure_layout(line, line.gathers(SHOT), self.shot_interval_m, self.group_interval_m)

    def aperture_weights(self, distances: np.ndarray, aperture: float, share: float = 0.4) -> np.ndarray:
        taper = share * aperture if self.aperture_taper_m is None else min(self.aperture_taper_m, aperture)
        return cosine_ramp(distances, aperture + 1, aperture - taper)

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        own = traces.take(piece.core)
        result = np.zeros_like(own.samples)
        if own.live.any():
            examples = own.samples[np.flatnonzero(own.live)[:: len(own) // 200 + 1]]
            band = Band(own.ns, own.dt, self.high_hz or signal_limit(examples, own.dt), self.spreading == "point")
            if self.on_nodes:
                gathers = RECEIVER.split(own)
                models = self._node_models(gathers, band)
            else:
                run = Run(traces, piece, band, self.water_velocity)
                gathers, models = run.own, self.streamer_models(run)
            start = 0
            for gather, model in zip(gathers, models, strict=True):
                result[start : start + len(gather)] = self._finished(gather, model)
                start += len(gather)
        if self.context.wanted:
            return own.with_layer(self.context.label, result)
        return own.with_samples(np.subtract(own.samples, result, out=result))

    def _finished(self, gather: Gather, model: np.ndarray) -> np.ndarray:
        model = model * self.below_first_multiple(gather) * self.gain_scalars(gather)
        if self.context.wanted:
            return model
        return matched_multiples(gather.samples * gather.live[:, None], model[None], gather.dt, self.matching(gather))

    def matching(self, gather: Gather) -> Matching:
        return Matching(global_filter=usual_global_filter(gather))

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
        samples = gather.samples / np.where(scalars == 0, np.float32(np.inf), scalars)
        if self.mute_ms is not None:
            ends = self.mute_ms.per_trace(gather)[:, None] / 1e3
            return samples * cosine_ramp(gather.times, ends - MUTE_TAPER_S, ends)
        return samples if self.on_nodes else samples * self.without_direct_wave(gather)

    def seabed_times(self, gather: Gather) -> np.ndarray:
        return np.hypot(gather["wbt_ms"] / 1e3, gather.offsets / self.water_velocity)[:, None]

    def without_direct_wave(self, gather: Gather) -> np.ndarray:
        """Weights that close the gap from the direct wave to the seabed reflection, and spare earlier refractions."""
        start = gather.offsets[:, None] / self.water_velocity - LEAD_S
        end = self.seabed_times(gather) - LEAD_S
        inside = np.minimum(
            gather.times.astype(np.float32) - np.float32(start), np.float32(end) - np.float32(gather.times)
        )
        return cosine_ramp(inside, MUTE_TAPER_S, 0)

    def below_first_multiple(self, gather: Gather) -> np.ndarray:
        """Weights that mute whatever comes before the earliest surface multiple."""
        vertical = gather["wbt_ms"] / 1e3 * 2
        if self.on_nodes:  # three legs, none shorter than the shallowest water of the gather
            vertical = np.full(len(gather), 0.75 * vertical.min())
        direct = gather.offsets / self.water_velocity
        critical_sine = self.water_velocity / self.mute_velocity
        reflected = np.hypot(vertical, direct)
        refracted = vertical * np.sqrt(1 - critical_sine**2) + direct * critical_sine
        first = np.where(direct > critical_sine * reflected, refracted, reflected)[:, None] - LEAD_S
        return cosine_ramp(gather.times, first - MUTE_TAPER_S, first)
