"""Filters, gains, windows and the transforms that other families share."""
