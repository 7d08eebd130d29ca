"""What the models share. Its kernels are in kernels/common/, with the same file names."""
