"""What the models' tables imply: rates as arrays, the lattice's traits, and theory."""
