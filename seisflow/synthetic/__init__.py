"""Modelled data for the samples, tests and benchmarks. It shares no code with the processing."""
