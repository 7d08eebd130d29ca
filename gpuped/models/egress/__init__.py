"""Our own model, for engineers. Its kernels are in kernels/egress/, with the same file names."""
