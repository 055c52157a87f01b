"""Runs the same calls on Dask distributed. Workers use the shared store themselves; only receipts come back."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from seisflow.core.errors import InputError, RunError
from seisflow.engine.executors import Call
from seisflow.engine.fingerprint import code_version

CONNECT_SECONDS = 5
IN_FLIGHT = 4096  # enough to feed any cluster, few enough to spare the scheduler


class ClusterExecutor:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install seisflow with its `cluster` extra") from None
        self.address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            hint = "check the address, such as tcp://host:8786, and that `dask scheduler` is running there"
            raise InputError(f"cannot reach a Dask scheduler at {address} ({error}): {hint}") from None

    @property
    def description(self) -> str:
        threads = sum(self._client.nthreads().values())
        return f"Dask at {self.address}, " + (f"{threads} worker threads" if threads else "waiting for workers")

    def run(self, function: Callable[..., Any], calls: Sequence[Call], task_bytes: int) -> Iterator[tuple[int, Any]]:
        """Memory is for the workers' own limits to govern. Dask reruns the calls of a worker that dies."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        waiting, running, finished = enumerate(calls), {}, as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for number, call in islice(waiting, count):
                future = self._client.submit(_Sealed(function, call, code_version()), key=None, pure=False)
                running[future] = number
                finished.add(future)

        try:
            submit(IN_FLIGHT)
            for future in finished:
                yield running.pop(future), future.result()
                submit(1)
        except KilledWorker:
            raise RunError("a task killed every worker that took it; give the workers more memory") from None
        except CancelledError:
            raise RunError(f"lost the Dask scheduler at {self.address}; run again to resume") from None
        finally:
            if running and self._client.status == "running":
                self._client.cancel(list(running))

    def close(self) -> None:
        self._client.close()


class _Sealed:
    """A call that Dask passes on whole, instead of searching its arguments for a graph."""

    __name__ = "seisflow"

    def __init__(self, function: Callable[..., Any], call: Call, version: str) -> None:
        self.function, self.call, self.version = function, call, version

    def __call__(self) -> Any:
        if self.version != code_version():
            raise RunError("a Dask worker has a different version of seisflow; install the same one everywhere")
        _one_blas_thread()
        return self.function(*self.call)


@cache
def _one_blas_thread() -> None:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

    threadpool_limits(1)
