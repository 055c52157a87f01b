"""Speed and memory, beside Seismic Unix where it is on the PATH. Run `python -m benchmarks --help`."""
