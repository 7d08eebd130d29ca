"""The model `floor_field`. Its kernel is in kernels/floor_field/, with the same file names."""
