"""Epidemic models on networks of patches and on a lattice."""
