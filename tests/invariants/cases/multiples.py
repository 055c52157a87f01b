from tests.invariants.case import VELOCITY, Case

RADON = f"velocity: {VELOCITY}, moveout_ms: [-50, 200], reference_offset_m: 700"
CASES = [
    Case("srme"),
    Case("mwd"),
    Case("adaptive_subtract", before="- srme\n- mwd\n"),
    Case(f"radon: {{{RADON}}}"),
    Case(f"radon: {{{RADON}, interpolate: cdp}}"),
    Case(f"radon: {{{RADON}, interpolate: offset}}"),
    Case(f"radon: {{velocity: {VELOCITY}}}"),
]
