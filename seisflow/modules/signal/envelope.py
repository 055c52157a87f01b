"""The envelope of each trace."""

from collections.abc import Iterator

from seisflow.core.gather import Gather
from seisflow.core.notices import notice
from seisflow.kernels.signal.envelope import envelope
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State


class Envelope(TraceModule):
    """Replace each trace by its envelope, the size of its analytic signal, as chirp sections are usually shown.

    The envelope has one peak for each reflector, whatever the pulse's phase, and is never negative. It has no polarity
    and is no longer a wavefield, so deconvolve, remove multiples and migrate before this step. Traces that were
    recorded as envelopes pass unchanged.
    """

    name = "envelope"
    example = "envelope"
    takes_window = True

    @property
    def needs_time(self) -> bool:
        return False

    def check(self, state: State) -> Iterator[Objection]:
        if _holds_envelopes(state):
            notice("the traces are envelopes already, and pass unchanged")
        return iter(())

    def advance(self, state: State) -> State:
        facts = {name: value for name, value in state.facts.items() if name != "polarity"}
        return state.but(facts=facts | {"signal": "envelope"}, band_hz=None)

    def apply(self, traces: Gather) -> Gather:
        return traces if _holds_envelopes(self.context.state) else traces.with_samples(envelope(traces.samples))


def _holds_envelopes(state: State) -> bool:
    return state.facts.get("signal") == "envelope"
