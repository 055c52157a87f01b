"""Picks, horizons, signatures and filters as text."""
