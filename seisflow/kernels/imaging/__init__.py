"""Migration and dip moveout."""
