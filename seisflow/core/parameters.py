"""Types for the values in a flow: units, files, header names and references to earlier steps."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from unicodedata import normalize

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from seisflow.core.errors import suggest
from seisflow.core.headers import canonical
from seisflow.core.stamps import Stamp, stamp_of

BACKSLASH_HINT = "In double quotes a backslash starts an escape: put a Windows path in single quotes, or use /"


class Parameters(BaseModel):
    """A group of values from a flow. Unknown keys, NaN and infinity are errors. Choices take any letter case."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        kinds = {declared.alias or name: declared.annotation for name, declared in cls.model_fields.items()}
        return {name: _as_declared(value, kinds.get(name)) for name, value in values.items()}


def _choices(kind: Any) -> list[str]:
    """The words that a type offers, in any of its members."""
    if get_origin(kind) is Literal:
        return [choice for choice in get_args(kind) if isinstance(choice, str)]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [choice.value for choice in kind if isinstance(choice.value, str)]
    return [choice for member in get_args(kind) for choice in _choices(member)]


def _as_declared(value: Any, kind: Any) -> Any:
    """The value, with each word that is one of the type's choices spelt as the type spells it."""
    if not (choices := _choices(kind)):
        return value
    if isinstance(value, str) and value not in choices:
        word = normalize("NFKC", value).casefold()  # East Asian keyboards type full-width letters
        return next((choice for choice in choices if choice.casefold() == word), value)
    if isinstance(value, list):
        return [_as_declared(member, kind) for member in value]
    if isinstance(value, dict):
        return {_as_declared(key, kind): _as_declared(member, kind) for key, member in value.items()}
    return value


def param(default: Any, description: str, **constraints: Any) -> Any:
    """Declare a parameter. The default is written as in a flow; `...` means that the user must give it."""
    return Field(default, description=description, **constraints)


def set_dotted(values: dict[str, Any], key: str, value: Any) -> None:
    """Put the value of a command line's `a.b.c=...` in its nested place. Raises ValueError if that is taken."""
    *parents, last = key.split(".")
    for parent in parents:
        values = values.setdefault(parent, {})
        if not isinstance(values, dict):
            raise ValueError(f"{parent} has been given a value already")
    values[last] = value


class TypedPath(str):
    """Text from the command line: as a path it starts at the working folder, not the flow's."""


@dataclass
class Scope:
    """What a step's values may refer to, and what they turn out to refer to. It is pydantic's validation context."""

    folder: Path = field(default_factory=Path.cwd)
    made: dict[str, str | None] = field(default_factory=dict)  # earlier steps' labels, and what each makes
    modules: dict[str, str] = field(default_factory=dict)  # the module names of those that the data passed through
    used_before: frozenset[str] = frozenset()
    uses: list[str] = field(default_factory=list)
    consults: list[str] = field(default_factory=list)  # those uses that leave the result for a later step to use up
    inputs: list[Path] = field(default_factory=list)
    stamps: dict[Path, Stamp] = field(default_factory=dict)  # of the inputs, from before they were first read
    outputs: list[Path] = field(default_factory=list)
    headers: list[tuple[str | None, str]] = field(default_factory=list)  # (parameter, header that it reads)

    @staticmethod
    def of(info: ValidationInfo) -> "Scope":
        return info.context if isinstance(info.context, Scope) else Scope()

    def locate(self, value: Any) -> Path:
        """The absolute path that a value names."""
        if isinstance(value, bool) or not isinstance(value, str | Path | int | float) or not str(value).strip():
            raise ValueError("expected a file name")
        if "\0" in str(value):
            raise ValueError("a file name cannot hold a NUL character")
        if any(character < " " for character in str(value)):
            raise ValueError(f"the name {str(value)!r} holds a control character. {BACKSLASH_HINT}")
        folder = Path.cwd() if isinstance(value, TypedPath) else self.folder
        try:
            return (folder / Path(str(value)).expanduser()).resolve()
        except (OSError, RuntimeError) as error:
            raise ValueError(f"cannot use the path {value}: {error}") from None

    def read(self, value: Any) -> Path:
        """Note a file that the step reads, so that a change to it reruns the step."""
        path = self.locate(value)
        try:
            if not path.is_file():
                beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
                raise ValueError(f"no such file: {path}{suggest(path.name, beside)}")
            self.stamps.setdefault(path, stamp_of(path))
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
        self.inputs.append(path)
        return path

    def use(self, label: str, *kinds: str) -> str:
        """Note an earlier step whose result this step needs."""
        fitting = [other for other, kind in self.made.items() if kind in kinds]
        if label not in fitting:
            wanted = " or ".join(kinds)
            if label in self.made:
                raise ValueError(f"step '{label}' makes no {wanted}")
            raise ValueError(f"no earlier step that makes a {wanted} has the id '{label}'{suggest(label, fitting)}")
        self.uses.append(label)
        return label


def _output_file(value: Any, info: ValidationInfo) -> Path:
    scope = Scope.of(info)
    scope.outputs.append(scope.locate(value))
    return scope.outputs[-1]


def _existing_header(name: str, info: ValidationInfo) -> str:
    Scope.of(info).headers.append((info.field_name, header_named(name)))
    return header_named(name)


def header_named(name: str) -> str:
    """The header that a flow means by that name, in any letter case."""
    return canonical(name.lower())


def made_by(*kinds: str) -> AfterValidator:
    """Marks a string as the id of an earlier step: `Annotated[str, made_by("gain")]`."""
    return AfterValidator(lambda label, info: Scope.of(info).use(label, *kinds))


InputFile = Annotated[Path, BeforeValidator(lambda value, info: Scope.of(info).read(value))]
OutputFile = Annotated[Path, BeforeValidator(_output_file)]
HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$"), AfterValidator(header_named)]
ExistingHeader = Annotated[str, AfterValidator(_existing_header)]  # the planner checks that the data has it

# The upper limits refuse sizes that no survey has before they can exhaust the memory.
Hertz = Annotated[float, Field(ge=0, le=1e6)]
Milliseconds = Annotated[float, Field(ge=-1e6, le=1e6)]
Duration = Annotated[float, Field(gt=0, le=1e6)]  # a length of time in milliseconds
Metres = Annotated[float, Field(ge=0, le=1e6)]
Spacing = Annotated[float, Field(ge=0.01, le=1e6)]  # a distance in metres that cannot be zero
Speed = Annotated[float, Field(ge=100, le=20_000)]  # m/s
Percent = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=1, le=10_000)]
