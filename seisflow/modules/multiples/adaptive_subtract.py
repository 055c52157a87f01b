"""Adaptive subtraction of multiple models."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import RECEIVER, SHOT, Grouping
from seisflow.core.parameters import Count, Duration, Scope, param
from seisflow.core.scale import NOMINAL_PERIOD, scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular, VaryingPercent
from seisflow.kernels.multiples.arrival_windows import TAPER_PERIODS
from seisflow.kernels.multiples.matching import Matching
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import GatherModule, Objection, RunModule
from seisflow.modules.multiples._prediction import MULTIPLE_MODEL
from seisflow.modules.multiples._subtraction import SECTION_WINDOW_TRACES, matched, usual_global_filter
from seisflow.modules.state import State

MAX_COEFFICIENTS = 600  # the cost of a filter grows with their square
_USUAL = Matching.usual(NOMINAL_PERIOD)


def _models(value: Any, info: ValidationInfo) -> tuple[str, ...]:
    scope = Scope.of(info)
    if value is None:
        value = [
            label for label, kind in scope.made.items() if kind == MULTIPLE_MODEL and label not in scope.used_before
        ]
        if not value:
            raise ValueError("no multiple model is waiting to be subtracted: put srme or mwd before this step")
    labels = [str(label) for label in (value if isinstance(value, list | tuple) else [value])]
    if not labels or len(set(labels)) < len(labels):
        raise ValueError("expected the id of a step, or a list of different ids")
    return tuple(scope.use(label, MULTIPLE_MODEL) for label in labels)


class AdaptiveSubtract(GatherModule):
    """Match one or more multiple models to the data by least squares, and subtract them.

    One filter for each gather first matches the model's wavelet. Short multichannel filters then correct its time,
    phase and strength: by offset, and then in overlapping windows. Several models, such as those of `srme` and `mwd`,
    are fitted jointly at every stage, so each counts where it is the better one.

    On a single channel the gather is a run of neighbouring shots.

    Two things protect primaries. The robust method fits again with less weight wherever strong events remain, and
    `restraint` holds a window's filter to the wider one unless the model there stands out from the primaries; the
    better the model fits the gather, the more firmly. Short windows, long filters and little restraint remove more,
    and begin to remove primaries that cross or parallel a multiple: look at the difference.
    """

    name = "adaptive_subtract"
    example = "adaptive_subtract: {window_ms: 500, window_traces: 21, filter_ms: 40}"
    main = "models"
    shows_autocorrelation = True

    models: Annotated[tuple[str, ...], BeforeValidator(_models, json_schema_input_type=str | list[str] | None)] = param(
        None, "The id of an srme or mwd step, or a list. By default every earlier model that no step has used."
    )
    gather: Literal["shot", "receiver"] | None = param(  # type: ignore[misc, assignment]
        None, "The gathers in which to match. By default those on which the models were made."
    )
    global_filter_ms: float | None = param(
        None,
        "Length of the one filter for a whole gather; 0 for none. By default 64, or 200 for nodes (scaled), and at"
        " most 0.8 of the water-bottom time.",
        ge=0,
        le=10_000,
    )
    filter_ms: float = scaled(_USUAL.filter * 1e3, "Length of each window's filter.", ge=0, le=10_000)
    filter_traces: int = param(
        _USUAL.filter_traces, "Neighbouring model traces that make one output trace; an odd number.", ge=1, le=99
    )
    window_ms: Duration = scaled(_USUAL.window * 1e3, "Length of the matching windows, which overlap by half.")
    window_traces: Count | None = param(
        None,
        f"Adjacent traces in a matching window. By default {_USUAL.window_traces}, or {SECTION_WINDOW_TRACES} shots of"
        " a single channel.",
    )
    method: Literal["robust", "least_squares"] = param(
        "robust", "Whether to give less weight to strong primaries, or only to balance the amplitudes."
    )
    iterations: int = param(_USUAL.iterations, "Fits made by the robust method.", ge=1, le=20)
    restraint: float = param(
        _USUAL.restraint, "How firmly a window keeps the global filter: 0 is free, 10 is cautious.", ge=0, le=1e6
    )
    white_noise_pct: float = param(_USUAL.white_noise * 100, "Stabilises every filter.", ge=1e-4, le=100)
    start_ms: Annotated[Table, Tabular(axes=(), low=0, high=1e6)] | None = param(
        None, "Nothing is subtracted before this time. By default the model's own mute decides."
    )
    mix_back_pct: VaryingPercent = param(0, "Share of the input that is added back.")

    def _made_on(self) -> set[Grouping | None]:
        return {step.grouping() for step in self.context.steps.values() if isinstance(step, RunModule | GatherModule)}

    def grouping(self) -> Grouping:
        on_nodes = self.gather == "receiver" if self.gather else RECEIVER in self._made_on()
        return RECEIVER if on_nodes else SHOT

    def summary(self) -> str:
        return f"adaptive subtraction of {', '.join(self.models)} in windows of {self.window_ms:g} ms"

    def check(self, state: State) -> Iterator[Objection]:
        step_ms = state.dt * 1e3
        if self.gather is None and len(self._made_on()) > 1:
            yield "gather", "needed, because some models were made on shots and some on receivers"
        if self.filter_traces % 2 == 0:
            yield "filter_traces", "must be odd"
        if self.window_ms < 2 * max(self.filter_ms, 4 * step_ms):
            yield (
                "window_ms",
                "must be at least twice filter_ms and 8 samples, or the filter would fit the primaries too",
            )
        if self.method != "robust" and "iterations" in self.model_fields_set:
            yield "iterations", "has no effect unless the method is robust"
        usual_ms = Matching.usual(self.line_scale.period).global_filter * 1e3
        for name, traces in (("global_filter_ms", 1), ("filter_ms", self.filter_traces)):
            length = usual_ms if getattr(self, name) is None else getattr(self, name)
            count = len(self.models) * traces * (length / step_ms + 1)
            if count > MAX_COEFFICIENTS:
                yield name, f"this makes a filter of {count:,.0f} coefficients; the limit is {MAX_COEFFICIENTS}"

    def apply_batch(self, gathers: list[Gather], /) -> Gather:
        if self.grouping() == SHOT and len(gathers) > 1 and all(len(gather) == 1 for gather in gathers):
            return self._subtracted(concatenate(gathers), SECTION_WINDOW_TRACES)
        return super().apply_batch(gathers)

    def apply(self, gather: Gather, /) -> Gather:
        return self._subtracted(gather, _USUAL.window_traces)

    def _subtracted(self, gather: Gather, usual_traces: int) -> Gather:
        period = self.line_scale.period
        usual = usual_global_filter(gather, period, RECEIVER in self._made_on())
        how = Matching(
            period=period,
            global_filter=usual if self.global_filter_ms is None else self.global_filter_ms / 1e3,
            filter=self.filter_ms / 1e3,
            filter_traces=self.filter_traces,
            window=self.window_ms / 1e3,
            window_traces=self.window_traces or usual_traces,
            robust=self.method == "robust",
            iterations=self.iterations,
            restraint=self.restraint,
            white_noise=self.white_noise_pct / 100,
        )
        layers = [gather.layers[label] for label in self.models]
        multiples = matched(gather, np.array(layers) if len(layers) > 1 else layers[0][None], how)
        if self.start_ms is not None:
            start = self.start_ms.per_trace(gather)[:, None] / 1e3
            multiples *= cosine_ramp(gather.times, start, start + TAPER_PERIODS * period)
        if self.mix_back_pct.highest:
            multiples *= 1 - self.mix_back_pct.at(gather) / 100
        return gather.with_samples(np.subtract(gather.samples, multiples, out=multiples))
