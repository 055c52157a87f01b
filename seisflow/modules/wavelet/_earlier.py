"""What the flow's own filters have done to the wavelet before a step that shapes it."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from seisflow.core.errors import suggest
from seisflow.core.gather import Gather
from seisflow.core.notices import notice
from seisflow.core.parameters import Scope, param
from seisflow.core.table import Table
from seisflow.core.wavelet import Wavelet
from seisflow.kernels.wavelet.wavelets import design_frequencies
from seisflow.modules.base import ApplyingModule, Module, Objection, TraceModule
from seisflow.modules.state import State

_FILTERS = ("bandpass", "resample")
_SHAPING = ("debubble", "designature")  # each has allowed for the filters before it


def _filters_in_force(value: Any, info: ValidationInfo) -> tuple[str, ...]:
    scope, labels = Scope.of(info), list[str]()
    for label, name in scope.modules.items():
        labels = [] if name in _SHAPING else labels + [label] * (name in (*_FILTERS, "deghost"))
    if value is not None:
        labels = [str(label) for label in (value if isinstance(value, list | tuple) else [value])]
        filters = [label for label, name in scope.modules.items() if name in _FILTERS]
        if unknown := set(labels).difference(filters):
            raise ValueError(
                f"no earlier bandpass or resample has the id '{min(unknown)}'{suggest(min(unknown), filters)}"
            )
    scope.uses += labels
    scope.consults += labels
    return tuple(labels)


Filters = Annotated[tuple[str, ...], BeforeValidator(_filters_in_force, json_schema_input_type=str | list[str] | None)]


class Shaping(Module):
    """A step that designs a filter for the wavelet, as spectra on `frequencies`."""

    shows_autocorrelation = True
    takes_window = True

    earlier_filters: Filters = param(
        None, "Ids of the filter steps to allow for; by default all since the wavelet was last shaped, and [] for none."
    )

    @property
    def frequencies(self) -> np.ndarray:
        return design_frequencies(self.context.state.dt, self.line_scale.period)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if state.facts.get("signal") == "envelope":
            yield None, "the data is an envelope, which has no phase to shape"

    def earlier_response(self) -> np.ndarray:
        """The spectrum of the earlier filters together, found by passing a spike through each."""
        response = np.ones(len(self.frequencies), complex)
        for label in self.earlier_filters:
            step = self.context.steps[label]
            if step.name == "deghost":
                if isinstance(step, ApplyingModule) and step.tracewise:  # from the spectrum, which shapes the wavelet
                    response[:] = 1
            elif any(isinstance(value, Table) and value.by for value in vars(step).values()):
                notice(f"'{label}' varies, so it is not allowed for: the wavelet is truer if it comes after this step")
            elif isinstance(step, TraceModule):
                response *= _response(step, self.frequencies)
        return response


def _response(step: TraceModule, frequencies: np.ndarray) -> np.ndarray:
    dt = step.context.state.dt
    half = round(0.5 / frequencies[1] / dt)
    spike = np.zeros((1, 2 * half), np.float32)
    spike[0, half] = 1
    result = step.apply(Gather(spike, dt, {}))
    return Wavelet(result.samples[0] * result.dt / dt, result.dt, -half * dt).spectrum(frequencies)
