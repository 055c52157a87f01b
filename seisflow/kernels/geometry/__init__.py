"""Positions and bins, interpolation, the direct wave, the seabed and heave."""
