"""Compiles loops before their first call, in several processes, since Numba compiles only one at a time in each.

Each is named by a line of text, as `arguments.py` writes it. A line that no longer fits costs only time.
"""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from importlib import import_module
from threading import Thread
from typing import Any

from seisflow import linking
from seisflow.kernels.arguments import KERNELS, examples
from seisflow.kernels.compiled import Loop

_MOST_PROCESSES = 6  # by then the largest loop alone sets the time


def parsed(line: str) -> tuple[Loop, list[Any]]:
    """The loop that a line names, and arguments of its types."""
    name, kinds = line.split(maxsplit=1)
    file, _, function = name.rpartition(".")
    loop = vars(import_module(KERNELS + file))[function]
    return loop, examples(loop.function, kinds)


def compile_ahead(lines: Iterable[str], processes: int, say: Callable[[str], None]) -> None:
    """Put in the cache those that it lacks, largest first. This process is one of the `processes`."""
    sizes = {}
    for line in lines:
        with suppress(ImportError, LookupError, TypeError):
            loop, arguments = parsed(line)
            if len(arguments) == loop.function.__code__.co_argcount and _is_lacking(loop, arguments, line):
                sizes[line] = _size(loop)
    helpers = min(processes, len(sizes), _MOST_PROCESSES) - 1
    if helpers < 1:
        return
    say(f"Compiling {len(sizes)} loops for this machine, which later runs need not do.")
    waiting = deque(sorted(sizes, key=sizes.__getitem__, reverse=True))
    with ExitStack() as stack:
        stack.callback(waiting.clear)
        # Not the main thread, in which a Ctrl-C would be lost whenever it came during a call back from LLVM.
        threads = [Thread(target=_compile_all, args=(waiting,), daemon=True)]
        for _ in range(helpers):
            with suppress(OSError):
                helper = stack.enter_context(_helper())
                stack.callback(helper.kill)
                threads.append(Thread(target=_feed, args=(helper, waiting), daemon=True))
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.5)  # on Windows, a wait with no end does not hear Ctrl-C


def _is_lacking(loop: Loop, arguments: list[Any], line: str) -> bool:
    if linking.is_kept(loop.function, line):
        return False
    from seisflow.machine_code import awaits_compiling

    return awaits_compiling(loop.entry, arguments)


def _size(loop: Loop) -> int:
    """Of its byte code and that of the loops that it calls: a guide to how long it takes to compile."""
    code, names = loop.function.__code__, loop.function.__globals__
    callees = [names[name] for name in code.co_names if isinstance(names.get(name), Loop)]
    return len(code.co_code) + sum(_size(callee) for callee in callees if callee is not loop)


def _taken(waiting: deque[str]) -> Iterator[str]:
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _compile_all(waiting: deque[str]) -> None:
    for line in _taken(waiting):
        _compile(line)


def _compile(line: str) -> None:
    from numba import NumbaError

    loop, arguments = parsed(line)
    with suppress(NumbaError, TypeError):  # if the fault is the loop's, its first call reports it
        loop.compile(arguments, line)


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
        _compile(request.strip())
        print(flush=True)
