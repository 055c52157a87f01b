from tests.invariants.case import FLAT, STACKED, VELOCITY, Case

CASES = [
    Case("stack", before=FLAT),
    Case(f"pstm: {{velocity: {VELOCITY}}}", pending=("dead", "muted", "shrunk")),
    Case("dmo", before=FLAT, pending=("dead", "shrunk")),
    Case(f"migrate: {{velocity: {VELOCITY}}}", before=STACKED, pending=("muted",)),
    Case(f"migrate: {{velocity: {VELOCITY}, method: stolt}}", before=STACKED, pending=("muted",)),
]
