"""The circuit and its kernels."""
