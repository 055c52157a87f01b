"""`seisflow init --from`: measure a line, choose a sequence, and write it as an ordinary flow.

`survey` turns traces into facts, `sequence` turns facts into steps, and `writing` turns steps into YAML.
"""
