"""Binning, interpolation and the seabed."""
