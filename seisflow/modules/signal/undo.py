"""Removal of an earlier gain."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Protocol, runtime_checkable

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from seisflow.core.gather import Gather
from seisflow.core.parameters import Scope, made_by, param
from seisflow.modules.base import Module, Objection, TraceModule
from seisflow.modules.signal.gain import Gain
from seisflow.modules.state import State


@runtime_checkable
class Recomputable(Protocol):
    """A step that makes a gain but no layer of scalars."""

    def scalars_applied(self, traces: Gather) -> np.ndarray:
        """What it multiplied these samples by."""

    def remembered(self) -> dict[str, str]:
        """Its values are the headers that it added in order to know that."""


def _not_yet_undone(label: str, info: ValidationInfo) -> str:
    if label in Scope.of(info).used_before:
        raise ValueError(f"'{label}' has already been undone")
    return label


class Undo(TraceModule):
    """Remove the scaling that an earlier step applied, to bring back true amplitudes.

    A `gain` is computed again, and follows any `resample` or `static` in between. The scalars of `agc`, `balance`
    or `divergence` travel with the traces. A gain cannot be undone twice, nor across a stack, a migration, or an NMO
    correction that has not been reversed, because its samples are then no longer where it scaled them.
    """

    name = "undo"
    example = "undo: initial_gain"
    main = "step"
    takes_window = True

    step: Annotated[str, made_by("gain"), AfterValidator(_not_yet_undone)] = param(
        ..., "The id of the step whose scaling is removed."
    )

    @property
    def _maker(self) -> Module:
        return self.context.steps[self.step]

    def check(self, state: State) -> Iterator[Objection]:
        if self._maker.makes_layer:
            return  # the planner follows layers
        then = self._maker.context.state
        if not isinstance(self._maker, Recomputable):
            yield "step", f"'{self.step}' keeps no record of its scalars"
        elif state.stacked != then.stacked or state.migrated != then.migrated:
            change = "stacked" if state.stacked != then.stacked else "migrated"
            yield "step", f"the data has been {change} since '{self.step}': undo it before that"
        elif state.nmo != then.nmo:
            change = "applied" if state.nmo else "removed"
            yield "step", f"NMO has been {change} since '{self.step}': undo it before that, or reverse that first"
        elif lost := self._copies() - state.headers:
            yield "step", f"the header '{min(lost)}', which '{self.step}' left for this step, has been dropped"

    def advance(self, state: State) -> State:
        maker = self.context.steps.get(self.step)
        state = maker.signed(state) if isinstance(maker, Gain) else state
        return state.but(headers=state.headers - self._copies())

    def summary(self) -> str:
        return f"remove {self._maker.summary()}"

    def apply(self, traces: Gather) -> Gather:
        maker, copies = self._maker, self._copies()
        scalars = maker.scalars_applied(traces) if isinstance(maker, Recomputable) else traces.layers[self.step]
        samples = traces.samples / np.where(scalars == 0, np.float32(np.inf), scalars)
        headers = {name: values for name, values in traces.headers.items() if name not in copies}
        return replace(traces.with_samples(samples), headers=headers)

    def _copies(self) -> set[str]:
        maker = self.context.steps.get(self.step)
        return set(maker.remembered().values()) if isinstance(maker, Recomputable) else set()
