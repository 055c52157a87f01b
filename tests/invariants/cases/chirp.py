from tests.invariants.case import Case

CASES = [Case("envelope")]
