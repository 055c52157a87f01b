"""Compiles loops before their first call, in several processes, since Numba compiles only one at a time in each.

A loop and the types of its arguments are written as one line of text:

    velocity.moveout._reversed ["float32 2C"]

An array has its dimensions and layout after the type of its elements, and a tuple is {"its class": [members]}. The
names of classes and of record types are those in the loop's own file. A line that no longer fits costs only time.
"""

import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from threading import Thread
from typing import Any

import numba
import numpy as np
from numba import types

from seisflow.kernels.compiled import Loop
from seisflow.machine_code import awaits_compiling

_KERNELS = "seisflow.kernels."
_MOST_PROCESSES = 6  # by then the largest loop alone sets the time


def described(loop: Loop, signature: Sequence[Any]) -> str:
    function = loop.function
    names = {
        numba.from_dtype(value) if isinstance(value, np.dtype) else value: name
        for name, value in function.__globals__.items()
        if isinstance(value, np.dtype | type)
    }

    def written(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return {names.get(getattr(kind, "instance_class", None), "tuple"): [written(member) for member in kind]}
        if isinstance(kind, types.Array):
            return f"{written(kind.dtype)} {kind.ndim}{kind.layout}" + ("" if kind.mutable else " readonly")
        return names[kind] if isinstance(kind, types.Record) else str(kind)

    name = f"{function.__module__.removeprefix(_KERNELS)}.{function.__name__}"
    return f"{name} {json.dumps([written(kind) for kind in signature])}"


def parsed(line: str) -> tuple[Loop, tuple[Any, ...]]:
    """The reverse of `described`."""
    name, arguments = line.split(maxsplit=1)
    file, _, function = name.rpartition(".")
    names = vars(import_module(_KERNELS + file))

    def read(written: Any) -> Any:
        if isinstance(written, dict):
            ((kind, members),) = written.items()
            return types.BaseTuple.from_types([read(member) for member in members], names.get(kind))
        kind, *shape = written.split()
        element = numba.from_dtype(names.get(kind, np.dtype(kind) if kind.islower() else None))
        return types.Array(element, int(shape[0][:-1]), shape[0][-1], "readonly" in shape) if shape else element

    return names[function], tuple(read(written) for written in json.loads(arguments))


def compile_ahead(lines: Iterable[str], processes: int, say: Callable[[str], None]) -> None:
    """Put in the cache those that it lacks, largest first. This process is one of the `processes`."""
    sizes = {}
    for line in lines:
        with suppress(ImportError, LookupError, TypeError):
            loop, signature = parsed(line)
            if awaits_compiling(loop.entry, signature):
                sizes[line] = _size(loop)
    helpers = min(processes, len(sizes), _MOST_PROCESSES) - 1
    if helpers < 1:
        return
    say(f"Compiling {len(sizes)} loops for this machine, which later runs need not do.")
    waiting = deque(sorted(sizes, key=sizes.__getitem__, reverse=True))
    with ExitStack() as stack:
        feeders = []
        for _ in range(helpers):
            with suppress(OSError):
                helper = stack.enter_context(_helper())
                stack.callback(helper.kill)
                feeders.append(Thread(target=_feed, args=(helper, waiting), daemon=True))
                feeders[-1].start()
        for line in _taken(waiting):
            _compile(line)
        for feeder in feeders:
            while feeder.is_alive():
                feeder.join(0.5)  # on Windows, a wait with no end does not hear Ctrl-C


def _size(loop: Loop) -> int:
    """Of its byte code and that of the loops that it calls: a guide to how long it takes to compile."""
    code, names = loop.function.__code__, loop.function.__globals__
    callees = [names[name] for name in code.co_names if isinstance(names.get(name), Loop)]
    return len(code.co_code) + sum(_size(callee) for callee in callees if callee is not loop)


def _taken(waiting: deque[str]) -> Iterator[str]:
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _compile(line: str) -> None:
    loop, signature = parsed(line)
    with suppress(numba.NumbaError, TypeError):  # if the fault is the loop's, its first call reports it
        loop.entry.compile(signature)


def _helper() -> "subprocess.Popen[bytes]":
    """A process that compiles each line that it is sent, and answers with an empty one."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
    )


def _feed(helper: "subprocess.Popen[bytes]", waiting: deque[str]) -> None:
    """What a failed helper leaves undone is compiled when it is first called."""
    assert helper.stdin is not None and helper.stdout is not None
    with suppress(OSError, ValueError):
        for line in _taken(waiting):
            helper.stdin.write(f"{line}\n".encode())
            if not helper.stdout.readline():
                return


if __name__ == "__main__":
    import gc

    gc.set_threshold(500_000)  # the compiler makes many objects that live long
    for request in sys.stdin:
        _compile(request)
        print(flush=True)
