"""Runs the same calls on Dask distributed. Workers use the shared store themselves; only receipts come back."""

import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass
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
_BATCH = 128  # calls in one message to the scheduler
_MOST_REPEATED_BYTES = 4_000_000  # below this, what the calls share goes with each, and ties none to a worker

_Version = Callable[[type], str | None]
_PlugIns = dict[Any, str | None]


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
        opener, versions, shared = _opener(), cache(plug_in_version), _shared_values(calls)
        common: Any = _sealed(function, shared, versions)
        if len(common) * len(calls) > _MOST_REPEATED_BYTES:  # each worker then fetches it once
            common = self._client.submit(bytes, common, pure=False)
        waiting, finished = enumerate(calls), as_completed(loop=self._client.loop)
        running: dict[Any, int] = {}

        def submit() -> None:
            while batch := dict(islice(waiting, min(IN_FLIGHT - len(running), _BATCH))):
                own = [_own_part(call, shared, versions) for call in batch.values()]
                futures = self._client.map(opener, [common] * len(own), own, pure=False)
                running.update(zip(futures, batch, strict=True))
                finished.update(futures)

        try:
            submit()
            for done in finished.batches():
                for future, result in zip(done, self._client.gather(done), strict=True):
                    yield running.pop(future), pickle.loads(result)
                submit()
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


def _shared_values(calls: Sequence[Call]) -> list[Any]:
    """The arguments, and their fields, that the first call and the last both have, such as a stage's modules."""

    def values(call: Call) -> dict[int, Any]:
        members = [getattr(value, member.name) for value in call if is_dataclass(value) for member in fields(value)]
        return {id(value): value for value in (*call, *members)}

    first, last = (values(calls[0]), values(calls[-1])) if calls else ({}, {})
    return [value for identity, value in first.items() if identity in last]


def _pickled(value: Any, shared: Sequence[Any], version_of: _Version) -> tuple[bytes, _PlugIns]:
    """With the shared values as their numbers; and the versions of the plug-ins that it names."""
    import cloudpickle

    plug_ins: _PlugIns = {}
    numbers = {id(member): number for number, member in enumerate(shared)}

    class Noting(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if is_plug_in(value):
                plug_ins[value] = version_of(value)
            return super().reducer_override(value)

    class Sharing(Noting):
        def persistent_id(self, value: Any) -> int | None:
            return numbers.get(id(value))

    (Sharing if shared else Noting)(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue(), plug_ins


def _sealed(function: Callable[..., Any], shared: Sequence[Any], version_of: _Version) -> bytes:
    """What all the calls have in common, as bytes that the scheduler passes on without needing seisflow."""
    import cloudpickle

    return cloudpickle.dumps((_checked_call, code_version(), *_pickled((function, shared), (), version_of)))


def _own_part(call: Call, shared: Sequence[Any], version_of: _Version) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(_pickled(call, shared, version_of))


def _opener() -> Callable[[bytes, bytes], bytes]:
    """The function is a local one so that it travels by value, and names no module of ours."""

    def seisflow(sealed: bytes, own: bytes) -> bytes:
        function, *arguments = pickle.loads(sealed)
        return function(*arguments, *pickle.loads(own))

    return seisflow


def _checked_call(version: str, common: bytes, plug_ins: _PlugIns, own: bytes, own_plug_ins: _PlugIns) -> bytes:
    import cloudpickle

    differing = ["seisflow"] * (version != code_version())
    for kind, wanted in (plug_ins | own_plug_ins).items():
        differing += [f"the plug-in '{kind.name}'"] * (plug_in_version(kind) != wanted)
    if differing:
        advice = "install the same one everywhere, and restart the workers"
        raise RunError(f"a Dask worker has a different version of {differing[0]}; {advice}")
    _one_blas_thread()
    function, shared = pickle.loads(common)

    class Sharing(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return shared[number]

    return cloudpickle.dumps(function(*Sharing(io.BytesIO(own)).load()))


@cache
def _one_blas_thread() -> None:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

    threadpool_limits(1)
