"""Runs the same calls on Dask distributed. Workers use the shared store themselves; only receipts come back."""

import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from seisflow.core.errors import InputError, RunError
from seisflow.engine.executors import Call
from seisflow.engine.fingerprint import code_version
from seisflow.engine.plug_ins import is_plug_in, plug_in_version

CONNECT_SECONDS = 5
IN_FLIGHT = 4096  # enough to feed any cluster, few enough to spare the scheduler


class ClusterExecutor:
    def __init__(self, address: str, say: Callable[[str], None] = lambda _: None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install seisflow with its `cluster` extra") from None
        self.address, self._say = address, say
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

        if calls and not self._client.nthreads():
            self._say(f"The Dask scheduler at {self.address} has no workers yet. Waiting for one; Ctrl-C gives up.")
        opener, versions = _opener(), cache(plug_in_version)
        waiting, running, finished = enumerate(calls), {}, as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for number, call in islice(waiting, count):
                future = self._client.submit(opener, _sealed(function, call, versions), pure=False)
                running[future] = number
                finished.add(future)

        try:
            submit(IN_FLIGHT)
            for future in finished:
                yield running.pop(future), pickle.loads(future.result())
                submit(1)
        except KilledWorker:
            raise RunError("a task killed every worker that took it; give the workers more memory") from None
        except ImportError as error:
            raise RunError(f"a Dask worker lacks seisflow or a plug-in ({error}); install them everywhere") from None
        except CancelledError:
            raise RunError(f"lost the Dask scheduler at {self.address}; run again to resume") from None
        finally:
            if running and self._client.status == "running":
                self._client.cancel(list(running))

    def close(self) -> None:
        self._client.close()


def _sealed(function: Callable[..., Any], call: Call, version_of: Callable[[type], str | None]) -> bytes:
    """A call as bytes, which the scheduler passes on without needing seisflow, and the versions that it needs."""
    import cloudpickle

    plug_ins: dict[type, str | None] = {}

    class Noting(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if is_plug_in(value):
                plug_ins[value] = version_of(value)
            return super().reducer_override(value)

    Noting(buffer := io.BytesIO()).dump((function, call))
    return cloudpickle.dumps((_checked_call, code_version(), plug_ins, buffer.getvalue()))


def _opener() -> Callable[[bytes], bytes]:
    """The function is a local one so that it travels by value, and names no module of ours."""

    def seisflow(sealed: bytes) -> bytes:
        function, *arguments = pickle.loads(sealed)
        return function(*arguments)

    return seisflow


def _checked_call(version: str, plug_ins: dict[Any, str | None], sealed: bytes) -> bytes:
    import cloudpickle

    differing = ["seisflow"] * (version != code_version())
    differing += [f"the plug-in '{kind.name}'" for kind, wanted in plug_ins.items() if plug_in_version(kind) != wanted]
    if differing:
        advice = "install the same one everywhere, and restart the workers"
        raise RunError(f"a Dask worker has a different version of {differing[0]}; {advice}")
    _one_blas_thread()
    function, call = pickle.loads(sealed)
    return cloudpickle.dumps(function(*call))


@cache
def _one_blas_thread() -> None:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

    threadpool_limits(1)
