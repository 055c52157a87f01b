from tests.invariants.case import VELOCITY, Case

RADON = f"velocity: {VELOCITY}, moveout_ms: [-50, 200], reference_offset_m: 700"
CASES = [
    Case("srme", pending=("shrunk",)),
    Case("mwd", pending=("shrunk",)),
    Case("adaptive_subtract", before="- srme\n- mwd\n", pending=("shrunk",)),
    Case(f"radon: {{{RADON}}}"),
    Case(f"radon: {{{RADON}, interpolate: cdp}}"),
    Case(f"radon: {{{RADON}, interpolate: offset}}"),
    Case(f"radon: {{velocity: {VELOCITY}}}"),
]
