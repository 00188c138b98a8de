"""A config's population is generated or read here, and laid out for the kernels."""
