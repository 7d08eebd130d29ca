"""Runs the CUDA kernels' machine code without a GPU. See README.md."""
