"""The `cuda` backend, which runs the kernels on a GPU through CuPy."""
