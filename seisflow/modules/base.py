"""The base classes of processing modules. A module is its parameters, its checks and a call into kernels."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from pydantic import PrivateAttr

from seisflow.core.errors import InputError, RunError, SeisflowError
from seisflow.core.figures import Figure
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import Grouping
from seisflow.core.parameters import Parameters
from seisflow.core.scale import Scale
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State

Objection = tuple[str | None, str]  # the parameter at fault, if one is, and what is wrong
Reads = Literal["headers", "samples"] | None


@dataclass(frozen=True)
class Context:
    """A module's place in a flow."""

    label: str  # its id, or its name with a number if that repeats
    state: State  # the data that reaches it
    wanted: bool = False  # a later step refers to it, so a module with `makes_layer` must attach its layer
    steps: dict[str, "Module"] = field(default_factory=dict)  # the earlier steps that it refers to
    products: dict[str, Any] = field(default_factory=dict)  # their design results, and its own; empty in planning


class Module(Parameters):
    """A step of a flow. The docstring is its help and its text in the report; the first paragraph is the summary.

    Used directly, this class makes a step that leaves the traces alone and works in `design`, such as a picker.
    Methods are called from several threads at once, and a module must survive pickling.

    Most modules need only `name`, `example`, `check`, `summary` and `apply`. All the rest has a default, and answers
    one of four questions, in this order below: what kind of step it is, what it needs of the data and leaves of it,
    what it learns from the whole line, and what the report shows of that.
    """

    name: ClassVar[str]
    example: ClassVar[str]  # the step as it might stand in a flow, without the leading dash
    main: ClassVar[str | None] = None  # the parameter that `name: value` sets
    makes: ClassVar[str | None] = None  # what later steps may refer to, such as "velocity" or "gain"
    makes_layer: ClassVar[bool] = False  # that thing is a layer on the traces, named by the label
    reads_headers: ClassVar[tuple[str, ...]] = ()  # beyond those in its gather, tables and `ExistingHeader`s
    edits_headers: ClassVar[bool] = False  # it sets headers, or adds or drops traces
    moves_samples: ClassVar[bool] = False  # in time or between traces, so a difference or a layer means nothing
    # `apply` and the functions given to `line.map` are right on any window of the time axis (see `Gather`). On a line
    # with long delays the others get traces padded to time zero, which is as right but many times slower.
    takes_window: ClassVar[bool] = False
    shows_autocorrelation: ClassVar[bool] = False  # in the report, before and after

    _context: Context = PrivateAttr()

    @property
    def context(self) -> Context:
        """Set before any method below is called."""
        return self._context

    @property
    def product(self) -> Any:
        """The result of this step's design pass."""
        return self.context.products[self.context.label]

    @property
    def line_scale(self) -> Scale:
        return self.context.state.scale

    @property
    def is_plug_in(self) -> bool:
        return not type(self).__module__.startswith("seisflow.")

    @property
    def needs_time(self) -> bool:
        """Whether the step is refused on data in depth. Those that only deliver, show or order the traces are not."""
        return self.makes not in (None, "file")

    def bound(self, context: Context) -> Self:
        """A copy in its place in a flow, with the defaults that follow the line's scale sized for it."""
        module = self.model_copy()
        if "_context" not in (self.__pydantic_private__ or {}):
            for name, declared in type(self).model_fields.items():
                if declared.json_schema_extra == {"scaled": True} and name not in self.model_fields_set:
                    vars(module)[name] = context.state.scale.sized(name, getattr(self, name))
        module._context = context
        return module

    # Planning, before any trace is read

    def check(self, state: State) -> Iterator[Objection]:
        """Everything that would stop this step on such data. An `InputError` from a file counts as one more."""
        return iter(())

    def given_in_vain(self, names: Iterable[str], case: str) -> Iterator[Objection]:
        """For `check`: object to those parameters if the flow gives them. `case` says when they have no effect."""
        for name in sorted(self.model_fields_set.intersection(names)):
            yield name, f"has no effect {case}"

    def headers_needed(self) -> tuple[str, ...]:
        return self.reads_headers

    def advance(self, state: State) -> State:
        """The state after this step. The engine holds the output to its `dt`, `ns` and `headers`."""
        return state

    def summary(self) -> str:
        """A few words for the processing history in a text header."""
        return self.name.replace("_", " ")

    # The design pass

    def design_reads(self) -> Reads:
        """What the design pass looks at; None if there is no such pass."""
        return None

    @property
    def reads_window(self) -> bool:
        """`takes_window` for the design pass alone."""
        return self.takes_window

    def design(self, line: Line) -> Any:
        """Learn from the whole line. The result, which is cached, is small: dataclasses, arrays and builtins."""
        raise NotImplementedError

    def is_current(self, product: Any) -> bool:
        """Whether a cached design stands, if more decides it than the traces, the parameters and what they name."""
        return True

    def publish(self, product: Any) -> Any:
        """Called in every run, cached or not: save the design if asked to, and return the one to go on with."""
        return product

    # The report

    def figures(self) -> Sequence[Figure]:
        """Pictures of the design for the report. Before and after pictures of the traces are made without this."""
        return ()

    def findings(self) -> dict[str, str]:
        """What the design measured, for the report: {"Bubble period": "118 ms"}."""
        return {}


class ApplyingModule(Module):
    """A step that traces pass through. Derive from one of the three classes below."""

    task_megabytes: ClassVar[float] = 16  # samples in one task; more lets an operator serve more gathers
    # It is linear in the samples, and costs little more than a pass through them. A stage of such steps has smaller
    # tasks, which stay in the processor's cache, and the test for NaN waits until after the last.
    is_light: ClassVar[bool] = False

    @property
    def tracewise(self) -> bool:
        """Whether `apply` takes any block of traces. A gather module may say so for some of its settings."""
        return False

    @property
    def needs_time(self) -> bool:
        only_headers = self.edits_headers and self.tracewise and not (self.moves_samples or self.design_reads())
        return not (only_headers or self.is_plug_in)

    def memory_bytes(self, task_bytes: int) -> int:
        """The most that one task holds while this step works on that many bytes of samples."""
        return 8 * task_bytes

    def merged(self, following: "ApplyingModule") -> "ApplyingModule | None":
        """One module that does this step and the next at once, if that saves work. Both are bound."""
        return None

    def taking_over(self, earlier: "ApplyingModule") -> "tuple[ApplyingModule, ApplyingModule] | None":
        """The step before and this one, with that one's work on the samples moved here, if that saves a pass.

        The result must not change, for tasks that show what lies between the two run them as they are.
        """
        return None


class TraceModule(ApplyingModule):
    """Works on any block of traces, each on its own."""

    @property
    def tracewise(self) -> bool:
        return True

    def apply(self, traces: Gather, /) -> Gather:
        raise NotImplementedError


class GatherModule(ApplyingModule):
    """Works on one gather at a time. The planner sorts."""

    gather: ClassVar[Grouping]

    def grouping(self) -> Grouping:
        return self.gather

    def apply(self, gather: Gather, /) -> Gather:
        raise NotImplementedError

    def apply_batch(self, gathers: list[Gather], /) -> Gather:
        """All the gathers of one task. Override it to share an operator between them."""
        results = []
        for gather in gathers:
            with naming_failures(self.grouping(), gather):
                results.append(self.apply(gather))
        return concatenate(results)


class RunModule(ApplyingModule):
    """Works on runs of traces that overlap, which it cuts from the line itself."""

    def pieces(self, line: Line) -> list[Piece]:
        """The tasks. They depend on the headers and the parameters alone, and their size not on the line's length."""
        raise NotImplementedError

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        """The output that belongs to this piece, without the overlap."""
        raise NotImplementedError

    def grouping(self) -> Grouping | None:
        """The gathers that every piece's output holds whole, if any: steps on those gathers then share its stage."""
        return None


@contextmanager
def naming_failures(grouping: Grouping, traces: Gather) -> Iterator[None]:
    """Put the gather's name in front of any failure inside the block."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or getattr(error, "names_gather", False):
            raise
        cause = str(error) if isinstance(error, SeisflowError) else f"{type(error).__name__}: {error}"
        named = (InputError if isinstance(error, InputError) else RunError)(f"{grouping.describe(traces)}: {cause}")
        named.names_gather = True
        raise named from error
