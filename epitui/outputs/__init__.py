"""Finished replicates are reduced to a summary, series, tables and warnings."""
