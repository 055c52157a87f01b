"""SEG-D."""
