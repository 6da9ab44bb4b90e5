"""The algorithms that sum or maximise over trees. `base` has their interface."""
