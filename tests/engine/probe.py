"""A plug-in that doubles the samples, and that the tests can watch, slow down and break from outside the flow."""

import os
import time
from pathlib import Path

import numpy as np

from seisflow.plugin import SHOT, GatherModule, param


class Probe(GatherModule):
    """Double the samples."""

    name = "probe"
    gather = SHOT
    task_megabytes = 0.06

    folder: str = param(".", "Where the log and the switches are.")

    def apply(self, shot):
        folder, number = Path(self.folder), int(shot["shot"][0])
        if (folder / f"raise_{number}").exists():
            raise ZeroDivisionError("as asked")
        while (folder / "hang").exists():
            (folder / "hanging").touch()
            time.sleep(0.2)
        if (folder / "slow").exists():
            time.sleep(0.05)
        with (folder / "probe.log").open("a") as log:
            log.write(f"{number} {os.getpid()}\n")
        return shot.with_samples(shot.samples * (np.nan if (folder / f"nan_{number}").exists() else 2))


def logged(project):
    """The shots that the probe has seen since this was last called."""
    log = project / "probe.log"
    shots = [int(line.split()[0]) for line in log.read_text().splitlines()] if log.exists() else []
    log.unlink(missing_ok=True)
    return shots
