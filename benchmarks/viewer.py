"""Times `seisflow view` in Chromium, by the wall clock, on a modelled line of a given size that has been run.

    python -m benchmarks.viewer --gigabytes 20

It needs Linux, the `dev` extra, and free disk of twice that size. Keep the machine otherwise idle.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.kernels import DT, NS, events
from benchmarks.timing import seisflow_cost
from seisflow.core.gather import Gather
from seisflow.formats.segy.writer import write_gathers

CHANNELS, GROUP_M, SHOT_M = 480, 12.5, 25
REPEATS = 20
_OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]

_FLOW = """
input: line.sgy
steps:
  - gain: {t_power: 1}
  - pick_velocity: {id: picks, interval_m: 4000, save: picks.csv}
  - nmo: {velocity: picks, stretch_mute_pct: 50}
  - stack
"""

# Milliseconds from the next key, move of the mouse or change of address to the frame that shows the server's answer.
_STOPWATCH = """selector => { window.stopwatch = new Promise((resolve, reject) => {
  setTimeout(() => reject(new Error(`no new picture at ${location.hash}`)), 20_000);
  const pictures = document.querySelector(selector);
  let started;
  for (const kind of ["keydown", "pointermove", "hashchange"]) {
    addEventListener(kind, (event) => (started ??= event.timeStamp), { capture: true, once: true });
  }
  const watcher = new MutationObserver(() => {
    if (pictures.ariaBusy !== "false") return;
    watcher.disconnect();
    requestAnimationFrame(() => resolve(performance.now() - started));
  });
  watcher.observe(pictures, { attributeFilter: ["aria-busy"] });
}); }"""


def shots(count: int) -> Iterator[Gather]:
    """One shot over flat layers, repeated along the line."""
    channels, times = np.arange(CHANNELS), np.arange(0.5, 5.8, 0.3)[:, None]
    offsets = 150 + GROUP_M * channels
    samples = events(np.hypot(times, offsets / (1500 + times * 2000 / 6)))
    samples += 0.05 * np.random.default_rng(0).standard_normal(samples.shape, np.float32)
    for shot in range(count):
        source = 10_000 + SHOT_M * shot
        middles = source - offsets / 2
        numbers = {"shot": 1001 + shot, "channel": channels + 1, "cdp": middles / (GROUP_M / 2), "trace_id": 1}
        places = {"offset_m": offsets, "source_x_m": source, "receiver_x_m": source - offsets, "cdp_x_m": middles}
        yield Gather(samples, DT, {}).with_headers(**numbers, **places)


def _wait(page: Page, selector: str) -> None:
    page.wait_for_selector(f'{selector}[aria-busy="false"]', timeout=0)
    page.evaluate("new Promise(requestAnimationFrame)")


def _timed(page: Page, selector: str, acts: list) -> str:
    """Each act comes after a pause, as a person's would."""
    times = []
    for act in acts:
        page.wait_for_timeout(400)
        page.evaluate(_STOPWATCH, selector)
        act()
        times.append(page.evaluate("window.stopwatch"))
    return f"{np.median(times):.0f} ms" + (f" (median; worst {max(times):.0f} ms)" if len(times) > 1 else "")


def _paging(page: Page, domain: str, numbers: np.ndarray) -> Iterator[str]:
    def go(number: int) -> None:
        page.evaluate(f"location.hash = 'step=gain&domain={domain}&gather={number}'")

    yield f"first {domain}, with its index made: {_timed(page, '#stage', [lambda: go(numbers[0])])}"
    yield f"next {domain}: {_timed(page, '#stage', [lambda: page.keyboard.press('ArrowRight')] * REPEATS)}"
    yield f"jump to a far {domain}: {_timed(page, '#stage', [lambda n=number: go(n) for number in numbers[1:]])}"


def _dragging(page: Page) -> str:
    page.keyboard.press("2")
    _wait(page, "#velocity-panels")
    page.mouse.move(200, 400)
    page.mouse.down()
    moves = [lambda step=step: page.mouse.move(206 + 2 * step, 400) for step in range(REPEATS)]
    return f"dragged pick: {_timed(page, '#velocity-panels > :nth-child(3)', moves)}"


def measure(folder: Path, count: int, page: Page) -> Iterator[str]:
    started = time.perf_counter()
    command = [sys.executable, "-m", "seisflow", "view", "flow.yaml", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().strip())
            _wait(page, "#stage")
            yield f"first picture, from the command: {time.perf_counter() - started:.2f} s"
            shares = np.random.default_rng(0).uniform(0.1, 0.8, REPEATS + 1)
            yield from _paging(page, "shot", (1001 + shares * count).astype(int))
            yield from _paging(page, "cdp", ((10_000 + SHOT_M * count * shares) * 2 / GROUP_M).astype(int))
            yield _dragging(page)
            peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())
            yield f"server's peak memory: {int(peak[1]) * 1024 / 1e9:.2f} GB"
        finally:
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.viewer", description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=20)
    parser.add_argument("--folder", type=Path, help="keep the line here, and use it again; by default it is removed")
    arguments = parser.parse_args()
    count = max(round(arguments.gigabytes * 1e9 / (CHANNELS * (240 + 4 * NS))), 1)
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = (arguments.folder or Path(temporary)) / f"{count}_shots"
        if not (folder / "line.sgy").exists():
            write_gathers(folder / "line.sgy", shots(count))
        (folder / "flow.yaml").write_text(_FLOW)
        cost = seisflow_cost(folder, "run", "flow.yaml")
        print(f"{count} shots of {CHANNELS} channels, {arguments.gigabytes:g} GB; the run took {cost.wall:.0f} s")
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu", *_OFFLINE]
        )
        for line in measure(folder, count, browser.new_page(viewport={"width": 1366, "height": 768})):
            print(line, flush=True)


if __name__ == "__main__":
    main()
