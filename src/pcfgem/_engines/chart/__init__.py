"""The chart engine: bottom-up, vectorised and threaded."""
