from tests.invariants.case import Case

CASES = [
    Case("qc: {velocity: 2000}"),
    Case("write: out.sgy"),
]
