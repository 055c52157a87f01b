"""Runs flows afresh, and notes in seisflow/modules/loops.txt the compiled loops that each of their modules calls.

    python -m benchmarks.loops flows/demo.yaml

The first flow that uses a module decides its lines, and modules that none uses keep theirs.
"""

import sys
import tempfile
import threading
import traceback
from collections.abc import Iterable
from typing import Any

import seisflow
from seisflow.kernels.arguments import described
from seisflow.kernels.compiled import Loop
from seisflow.modules.base import Module
from seisflow.modules.loops import LISTING, listed_loops


def _module_at_work() -> str | None:
    """A design pass waits in the main thread while a worker makes its calls."""
    for frame in (sys._getframe(), sys._current_frames()[threading.main_thread().ident or 0]):
        owners = [each.f_locals.get("self") for each, _ in traceback.walk_stack(frame)]
        if modules := [owner for owner in owners if isinstance(owner, Module)]:
            return modules[-1].name
    return None


def _with_new_modules(lines: set[tuple[str, str]], others: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
    settled = {name for name, _ in lines}
    return lines | {(name, loop) for name, loop in others if name not in settled}


def main(flows: list[str]) -> None:
    called: set[tuple[str, str]] = set()

    def noting(loop: Loop, *arguments: Any) -> Any:
        if (name := _module_at_work()) and (line := described(loop.function, arguments)):
            called.add((name, line))
        return loop.entry(*arguments)

    Loop.__call__ = noting  # type: ignore[assignment]
    lines: set[tuple[str, str]] = set()
    for flow in flows:
        with tempfile.TemporaryDirectory() as scratch:
            seisflow.run(flow, workers=1, scratch=scratch)
        lines = _with_new_modules(lines, called)
    lines = _with_new_modules(lines, listed_loops())
    LISTING.write_text("".join(f"{name} {loop}\n" for name, loop in sorted(lines)), encoding="utf-8")


main(sys.argv[1:])
