"""Runs independent calls on a pool of threads. The kernels release the GIL, so threads use every core."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import lru_cache
from itertools import islice
from typing import Any, Protocol

from threadpoolctl import ThreadpoolController

from seisflow.core.errors import InputError
from seisflow.core.sizes import format_size
from seisflow.engine.resources import usable_cores, usable_memory

BASE_BYTES = 400_000_000  # the interpreter, its libraries, compiled kernels and the sort index
MEMORY_SHARE = 0.8  # of what the process may use, when the user sets no limit
_WAKE_SECONDS = 0.5  # on Windows, a wait with no end does not hear Ctrl-C

Call = tuple[Any, ...]


class Terminated(KeyboardInterrupt):
    """The system asks the process to end, as a queue does at its time limit. No task is waited for."""


class Executor(Protocol):
    @property
    def description(self) -> str: ...

    def run(self, function: Callable[..., Any], calls: Sequence[Call], task_bytes: int) -> Iterator[tuple[int, Any]]:
        """Yield each call's number and result as it finishes. One call holds at most `task_bytes` of memory."""

    def close(self) -> None: ...


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Those of BLAS and its kind. The search is made again only when an import may have brought another."""
    return ThreadpoolController()


class LocalExecutor:
    """Memory is held down by running fewer tasks at once, never by cutting the line differently."""

    def __init__(
        self, workers: int | None = None, memory_bytes: int | None = None, say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.workers = workers or usable_cores()
        self.memory_bytes = memory_bytes or MEMORY_SHARE * usable_memory()
        self._limit_given, self._say = memory_bytes is not None, say
        self._pool = ThreadPoolExecutor(self.workers, "seisflow")

    @property
    def description(self) -> str:
        return f"{self.workers} local worker{'s' * (self.workers > 1)}"

    @property
    def processes(self) -> int:
        """How many whole interpreters the cores and the memory would hold."""
        return int(min(self.workers, usable_cores(), self.memory_bytes / BASE_BYTES))

    def run(self, function: Callable[..., Any], calls: Sequence[Call], task_bytes: int) -> Iterator[tuple[int, Any]]:
        at_once, waiting = self._at_once(task_bytes), enumerate(calls)
        running: dict[Future[Any], int] = {}
        with _thread_pools(len(sys.modules)).limit(limits=1):
            try:
                while True:
                    for number, call in islice(waiting, at_once - len(running)):
                        running[self._pool.submit(function, *call)] = number
                    if not running:
                        return
                    for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
                        yield running.pop(future), future.result()
            except Terminated:
                running.clear()
                raise
            finally:
                self._let_finish(list(running))

    def _at_once(self, task_bytes: int) -> int:
        fitting = int(min(self.workers, max(self.memory_bytes - BASE_BYTES, 0) / max(task_bytes, 1)))
        if fitting < 1:
            shortage = f"one task needs about {format_size(BASE_BYTES + task_bytes)} of memory, and"
            if self._limit_given:
                raise InputError(f"{shortage} {format_size(self.memory_bytes)} is allowed; raise --memory")
            if task_bytes > self.memory_bytes:
                raise InputError(f"{shortage} this machine or job can spare {format_size(self.memory_bytes)}")
        return max(fitting, 1)  # the estimates are generous, so a small container still gets its try

    def _let_finish(self, running: list[Future[Any]]) -> None:
        """So that their work is kept, and nothing is still writing when the caller cleans up."""
        if wait(running, _WAKE_SECONDS).not_done:
            self._say("Stopping when the tasks in hand are done. Ctrl-C stops at once, and loses only those.")
        while wait(running, _WAKE_SECONDS).not_done:
            pass

    def close(self) -> None:
        self._pool.shutdown(wait=False)
