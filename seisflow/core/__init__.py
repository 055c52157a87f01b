"""Gathers, headers, tables, velocity fields and errors."""
