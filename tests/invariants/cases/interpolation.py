from tests.invariants.case import Case

CASES = [
    Case("interpolate: {gather: shot}"),
    Case("interpolate: {gather: shot, spacing_m: 12.5, regularise: true, iterations: 3}"),
]
