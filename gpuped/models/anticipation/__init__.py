"""The model `anticipation`. Its kernel is in kernels/anticipation/, with the same file names."""
