"""The lattice engine: infection times as shortest paths."""
