"""Picks, horizons, heights, trace edits, signatures and filters as text."""
