from tests.invariants.case import Case

CASES = [
    Case("interpolate: {gather: shot}"),
]
