"""Navigation files."""
