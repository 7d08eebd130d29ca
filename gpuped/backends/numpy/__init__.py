"""The `numpy` backend, which is the reference for the other two."""
