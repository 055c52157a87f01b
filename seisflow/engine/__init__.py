"""Planning, checkpoints, executors and the run record."""
