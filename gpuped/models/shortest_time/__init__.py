"""The model `shortest_time`. Its kernel is in kernels/shortest_time/, with the same file names."""
