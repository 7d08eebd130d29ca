"""The model `bresenham`. Its kernel is in kernels/bresenham/, with the same file names."""
