"""Which compiled loops each module calls. `python -m benchmarks.loops FLOW` notes them in loops.txt."""

from collections.abc import Callable, Collection
from pathlib import Path

LISTING = Path(__file__).with_suffix(".txt")


def listed_loops() -> list[tuple[str, str]]:
    """Each module's name, with a loop as `kernels/arguments.py` writes it."""
    lines = [line.partition(" ") for line in LISTING.read_text(encoding="utf-8").splitlines()]
    return [(name, loop) for name, _, loop in lines]


def compile_loops_of(modules: Collection[str], processes: int, say: Callable[[str], None]) -> None:
    """Only a first run has anything to do here. A loop that is not listed is compiled when it is first called."""
    if processes > 1 and (loops := [loop for name, loop in listed_loops() if name in modules]):
        from seisflow.kernels.ahead import compile_ahead  # a flow without loops need not load LLVM

        compile_ahead(dict.fromkeys(loops), processes, say)
