import numpy as np

from tests.invariants.case import VELOCITY, Case, clean_line


def single_channel():
    line = clean_line(shots=60)
    return line.take(line["channel"] == 1)


def two_nodes():
    line = clean_line()
    return line.take(np.isin(line["receiver_x_m"], (4875, 4900)))


RADON = f"velocity: {VELOCITY}, moveout_ms: [-50, 200], reference_offset_m: 700"
CASES = [
    Case("srme"),
    Case("mwd"),
    Case("mwd: {gather: receiver}", line=two_nodes),
    # The bounce points start from the first shot, so they differ between the two directions.
    Case("adaptive_subtract", before="- srme\n- mwd\n", line=single_channel, within_db={"reversed": -25}),
    Case("adaptive_subtract", before="- srme\n- mwd\n"),
    Case(f"radon: {{{RADON}}}"),
    Case(f"radon: {{{RADON}, interpolate: cdp}}"),
    Case(f"radon: {{{RADON}, interpolate: offset}}"),
    Case(f"radon: {{velocity: {VELOCITY}}}"),
]
