"""The rules of `egress` that every scenario uses. kernels/egress/core/ has the same files."""
