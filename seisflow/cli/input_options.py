"""A flow's `input:` settings as a command-line option, for the commands that read a file directly."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisflow.core.errors import InputError, suggest

if TYPE_CHECKING:
    from seisflow.formats.traces.input import InputSpec

InputOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--input",
        metavar="KEY=VALUE",
        help="A setting of a flow's input, such as sample_interval_ms=4 or headers.cdp=189. May be repeated.",
    ),
]


def input_spec(files: str | Sequence[str], options: Sequence[str] | None) -> "InputSpec":
    from pydantic import ValidationError

    from seisflow.core.parameters import set_dotted
    from seisflow.formats.traces.input import InputSpec

    values: dict[str, Any] = {}
    known = [name for name in InputSpec.model_fields if name != "path"]
    for option in options or ():
        key, equals, text = option.partition("=")
        keys = key.strip().removeprefix("input.").split(".")
        if not equals:
            raise InputError(f"--input {option}: expected KEY=VALUE")
        if keys[0] not in known:
            raise InputError(f"--input {option}: there is no setting '{keys[0]}'{suggest(keys[0], known)}")
        try:
            set_dotted(values, ".".join(keys), None if text.strip() == "null" else text.strip())
        except ValueError as error:
            raise InputError(f"--input {option}: {error}") from None
    try:
        return InputSpec.model_validate(values | {"path": files if isinstance(files, str) else list(files)})
    except ValidationError as error:
        raise InputError("\n".join(map(_message, error.errors()))) from None


def _message(error: Any) -> str:
    cause = error["msg"].removeprefix("Value error, ")
    return cause if error["loc"] == ("path",) else f"--input {'.'.join(map(str, error['loc']))}: {cause}"
