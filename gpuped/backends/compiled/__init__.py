"""What `cpu` and `cuda` share: the kernel source, and the memory that it works on."""
