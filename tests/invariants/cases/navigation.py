from tests.invariants.case import Case

CASES = [
    Case("navigation: line.p190", pending=("dead", "muted", "channels", "reversed", "shrunk", "ragged")),
]
