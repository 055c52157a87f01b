"""Trace files of any format as one line: what the readers share, and the rules that settle how to read."""
