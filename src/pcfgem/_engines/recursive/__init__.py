"""The recursive engine: the Python around `_core`."""
