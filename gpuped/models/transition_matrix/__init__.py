"""The model `transition_matrix`. Its kernel is in kernels/transition_matrix/, with the same file
names."""
