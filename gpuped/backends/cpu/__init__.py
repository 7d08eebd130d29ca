"""The `cpu` backend, which compiles the kernels for the host."""
