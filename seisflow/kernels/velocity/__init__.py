"""Moveout, velocity analysis and rays."""
