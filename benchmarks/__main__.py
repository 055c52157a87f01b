"""Times seisflow beside Seismic Unix and PyLops, as CPU time on the same data. Keep the machine otherwise idle."""

import argparse
import compileall
import os
import platform
import shutil
import tempfile
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import seisflow
from benchmarks import kernels, lines, migration, scaling

CASES = {
    "pstm": migration.pstm,
    "radon": kernels.radon,
    "taup": kernels.taup,
    "decon": kernels.decon,
    "fx_decon": kernels.fx_decon,
    "srme": kernels.srme,
    "stack": lines.stack,
    "first_run": lines.first_run,
    "workers": lines.workers,
    "memory": lines.memory,
    "cluster": scaling.cluster,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}, bobs08, serial; by default all")
    parser.add_argument("--shots", type=int, default=370, help="length of the line for bobs08 and serial")
    parser.add_argument("--folder", type=Path, help="where the data goes meanwhile; bobs08 needs 25 MB a shot")
    arguments = parser.parse_args()
    cases = CASES | {case.__name__: partial(case, shots=arguments.shots) for case in (lines.bobs08, scaling.serial)}
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    compileall.compile_dir(Path(seisflow.__file__).parent, quiet=1)  # as installing does
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if not shutil.which("suktmig2d"):
        print("Seismic Unix is not on the PATH, so only seisflow's own times are given.")
    for name in arguments.cases or cases:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            for line in cases[name](Path(folder)):
                print(f"{name:<10}{line}", flush=True)


main()
