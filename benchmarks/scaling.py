"""What limits a run on many cores: the work that is not in tasks, the bytes moved, and the scheduler."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import seisflow
from benchmarks.lines import BOBS08, stack_line
from benchmarks.timing import seisflow_cost
from seisflow.core.grouping import GatherIndex
from seisflow.engine import tasks
from seisflow.engine.checkpoint import Checkpoint
from seisflow.engine.line import StoredLine
from seisflow.engine.progress import Progress
from seisflow.engine.runner import Options, run_flow
from seisflow.engine.zones import ZonedInput
from seisflow.flow.loader import load_flow
from seisflow.modules.line import Piece

_SMALL_TASK_MEGABYTES = 0.1  # less than a gather, so that each is a task


class _Ledger(Progress):
    """By pass: the processor time of the thread that hands out the tasks, and the bytes of traces moved."""

    def __init__(self) -> None:
        self.serial: dict[str, float] = {}
        self.moved: Counter[str] = Counter()
        self.tasks = 0
        self._title, self._since = "planning", time.thread_time()

    def begin(self, number: int, total: int, title: str) -> None:
        self.serial[self._title] = time.thread_time() - self._since
        self._title, self._since = title, time.thread_time()

    def counting(self, function: Callable[..., Any], way: str) -> Callable[..., Any]:
        def counted(*arguments: Any, **named: Any) -> Any:
            result = function(*arguments, **named)
            traces = result if way == "read" else arguments[1]
            self.tasks += way != "read"
            headers = 8 * len(traces) * len(traces.headers)
            if way == "headers":  # a stage that shares its samples reads and writes nothing else
                self.moved.update(read=headers, written=headers)
            else:
                self.moved[way] += traces.samples.nbytes * (1 + len(traces.layers)) + headers
            return result

        return counted


def serial(folder: Path, shots: int) -> Iterator[str]:
    """The BOBS08 flow. Run it once before, or the figures include compiling."""
    seisflow_cost(folder, "model", "bobs08", "data", "--shots", shots)
    flow = folder / BOBS08.name
    flow.write_text(BOBS08.read_text())
    ledger, started = _Ledger(), time.process_time()
    with ExitStack() as stack:
        for source in (ZonedInput, Checkpoint):
            stack.enter_context(patch.object(source, "read_window", ledger.counting(source.read_window, "read")))
        stack.enter_context(patch.object(tasks, "share_part", ledger.counting(tasks.share_part, "headers")))
        stack.enter_context(patch.object(tasks, "write_part", ledger.counting(tasks.write_part, "written")))
        record = run_flow(
            load_flow(flow, {name: str(folder / name) for name in ("data", "out")}), Options(workers=1), ledger
        )
    ledger.begin(0, 0, "")
    whole, alone = time.process_time() - started, sum(ledger.serial.values())
    yield f"{shots} shots: {alone:.1f} s of {whole:.0f} s of CPU are outside tasks: {alone / whole:.1%}"
    yield f"its stages have {ledger.tasks} tasks, of {(whole - alone) / ledger.tasks:.2f} s on average"
    for title in sorted(ledger.serial, key=ledger.serial.__getitem__, reverse=True)[:6]:
        yield f"{ledger.serial[title]:7.2f} s  {title}"
    assert record.input is not None
    hashed, delivered = (sum(file.size_bytes for file in files) for files in (record.input.files, record.outputs))
    moved = {"hashed": hashed, **ledger.moved, "delivered": delivered}
    parts = ", ".join(f"{size / shots / 1e6:.1f} {way}" for way, size in moved.items())
    yield f"{sum(moved.values()) / shots / 1e6:.0f} MB a shot: {parts}"


def cluster(folder: Path) -> Iterator[str]:
    """The lightest flow on Dask, in tasks of the usual size and then in 2,000. The scheduler is in this process."""
    from distributed import Client, LocalCluster

    flow = stack_line(folder, cdps=2000, fold=24)
    loopback: dict[str, Any] = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", local_directory=folder, **loopback) as local,
        Client(local, set_as_default=False) as client,
    ):

        def cost(megabytes: float | None) -> tuple[int, float, float]:
            """The tasks, and the processor time here and in the workers."""

            def resized(line: StoredLine, index: GatherIndex, usual: float, whole_gathers: bool) -> list[Piece]:
                return blocks(line, index, megabytes or usual, whole_gathers)

            here, there = time.process_time(), sum(client.run(time.process_time).values())
            with patch.object(StoredLine, "blocks", resized):
                seisflow.run(flow, scheduler=local.scheduler_address, fresh=True)
            here, there = time.process_time() - here, sum(client.run(time.process_time).values()) - there
            return len(list((folder / ".seisflow").rglob("*.part"))), here, there

        blocks = StoredLine.blocks
        cost(None)  # loads the libraries
        (few, fixed, work), (many, scheduling, _) = cost(None), cost(_SMALL_TASK_MEGABYTES)
    each, task = (scheduling - fixed) / (many - few), work / few
    yield f"{many} tasks: client and scheduler take {each * 1e3:.1f} ms a task"
    yield f"that is {each / task:.1%} of a task of the usual size in this flow, {task * 1e3:.0f} ms"
