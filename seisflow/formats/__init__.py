"""The files that seisflow reads and writes."""
