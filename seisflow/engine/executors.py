"""Runs independent calls on a pool of threads. The kernels release the GIL, so threads use every core."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from seisflow.core.errors import InputError
from seisflow.core.sizes import format_size

BASE_BYTES = 400_000_000  # the interpreter, its libraries, compiled kernels and the sort index

Call = tuple[Any, ...]


class Executor(Protocol):
    @property
    def description(self) -> str: ...

    def run(self, function: Callable[..., Any], calls: Sequence[Call], task_bytes: int) -> Iterator[tuple[int, Any]]:
        """Yield each call's number and result as it finishes. One call holds at most `task_bytes` of memory."""

    def close(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return float("inf")


class LocalExecutor:
    """Memory is held down by running fewer tasks at once, never by cutting the line differently."""

    def __init__(self, workers: int | None = None, memory_bytes: int | None = None) -> None:
        self.workers = workers or usable_cores()
        self.memory_bytes = memory_bytes or 0.8 * _physical_memory()
        self._pool = ThreadPoolExecutor(self.workers, "seisflow")

    @property
    def description(self) -> str:
        return f"{self.workers} local worker{'s' * (self.workers > 1)}"

    def run(self, function: Callable[..., Any], calls: Sequence[Call], task_bytes: int) -> Iterator[tuple[int, Any]]:
        at_once = int(min(self.workers, max(self.memory_bytes - BASE_BYTES, 0) / max(task_bytes, 1)))
        if at_once < 1:
            needed, allowed = format_size(BASE_BYTES + task_bytes), format_size(self.memory_bytes)
            raise InputError(f"one task needs about {needed} of memory, and {allowed} is allowed; raise --memory")
        waiting = enumerate(calls)
        running: dict[Future[Any], int] = {}
        with threadpool_limits(1):
            try:
                while True:
                    for number, call in islice(waiting, at_once - len(running)):
                        running[self._pool.submit(function, *call)] = number
                    if not running:
                        return
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        yield running.pop(future), future.result()
            finally:
                wait(running)  # so that nothing is still writing when the caller cleans up

    def close(self) -> None:
        self._pool.shutdown(wait=False)
