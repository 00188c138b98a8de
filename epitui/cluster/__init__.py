"""A run spreads over many nodes as shards, which Slurm may start."""
