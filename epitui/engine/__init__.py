"""The numba kernels. Arrays in, arrays out."""
