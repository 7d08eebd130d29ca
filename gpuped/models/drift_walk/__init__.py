"""The model `drift_walk`. Its kernel is in kernels/drift_walk/, with the same file names."""
