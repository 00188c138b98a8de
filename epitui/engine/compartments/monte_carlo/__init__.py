"""The Monte Carlo engine: whole people, in discrete steps."""
