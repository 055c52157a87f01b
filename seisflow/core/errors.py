"""The errors that reach a user as a message and an exit code, never as a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class SeisflowError(Exception):
    """Base of every error that seisflow reports."""

    exit_code = 1
    names_gather = False
    step: str | None = None  # the label of the step that was running

    def __str__(self) -> str:
        return (f"step {self.step}: " if self.step else "") + super().__str__()


class InputError(SeisflowError):
    """A file or a value that the user supplied cannot be used. The message names the place and the cause."""

    exit_code = 2


class RunError(SeisflowError):
    """Processing failed although the flow and its input were accepted."""


@dataclass(frozen=True)
class Problem:
    """One mistake in a flow."""

    file: str
    line: int | None
    message: str
    step: str | None = None

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return ": ".join(part for part in (place, self.step, self.message) if part)


class FlowError(InputError):
    """All the mistakes found in a flow."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(dict.fromkeys(problems), key=lambda problem: (problem.file, problem.line or 0))
        super().__init__(self.problems)

    def __str__(self) -> str:
        count = [f"{len(self.problems)} problems"] if len(self.problems) > 1 else []
        return "\n".join([*count, *map(str, self.problems)])


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the nearest choice, or nothing when none is near."""
    known = list(choices)
    word = word.lower()
    close = [choice for choice in known if choice.startswith(f"{word}_")] or get_close_matches(word, known, 1)
    return f"; did you mean '{close[0]}'?" if close else ""
