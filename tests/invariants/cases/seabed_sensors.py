from tests.invariants.case import Case

CASES = [
    Case("pz_sum", pending=("dead", "muted", "channels", "reversed", "shrunk", "ragged", "clean", "louder")),
    Case("vibrator", pending=("dead", "muted", "channels", "reversed", "shrunk", "ragged")),
    Case("mwd: {gather: receiver}", pending=("shrunk",)),
]
